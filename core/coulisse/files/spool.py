"""A table's rows, kept on disk so that a file of any size can be read twice and put in order."""

import pickle
import sqlite3
from collections.abc import Callable, Iterable, Iterator

from coulisse.errors import CoulisseError
from coulisse.files.header import Line


class Spool:
    """SQLite holds a few megabytes in memory, and the rest in a private file that it deletes itself."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(
            "PRAGMA journal_mode = OFF;"
            "CREATE TABLE rows (line INTEGER PRIMARY KEY, cells BLOB);"
            "CREATE TABLE turns (line INTEGER PRIMARY KEY, turn REAL)"
        )
        self.count = 0

    def fill(self, rows: Iterable[Line]) -> None:
        self.count = self._insert("rows", ((line, pickle.dumps(cells)) for line, cells in rows))

    def rows(self) -> Iterator[Line]:
        """In the file's order."""
        return self._select("SELECT line, cells FROM rows ORDER BY line")

    def sorted_rows(self, turn_of: Callable[[Line], float | None]) -> Iterator[Line]:
        """Those with no turn first. Rows with the same turn keep their order, or if the whole file is
        newest first, they are turned round with it."""
        rises = falls = False

        def turns() -> Iterator[tuple[int, float | None]]:
            nonlocal rises, falls
            last = None
            for row in self.rows():
                turn = turn_of(row)
                if turn is not None:
                    rises |= last is not None and turn > last
                    falls |= last is not None and turn < last
                    last = turn
                yield row[0], turn

        self._insert("turns", turns())
        ties = "CASE WHEN turn IS NULL THEN line ELSE -line END" if falls and not rises else "line"
        return self._select(f"SELECT line, cells FROM turns JOIN rows USING (line) ORDER BY turn, {ties}")

    def close(self) -> None:
        self._db.close()

    def _insert(self, table: str, values: Iterable[tuple[int, object]]) -> int:
        try:
            return self._db.executemany(f"INSERT INTO {table} VALUES (?, ?)", values).rowcount
        except sqlite3.OperationalError as error:
            raise _no_room(error) from None

    def _select(self, query: str) -> Iterator[Line]:
        try:
            for line, cells in self._db.execute(query):
                yield line, pickle.loads(cells)
        except sqlite3.OperationalError as error:
            raise _no_room(error) from None


def _no_room(error: sqlite3.OperationalError) -> CoulisseError:
    return CoulisseError(f"a large file needs temporary space ({error}): set TMPDIR to a folder with room")
