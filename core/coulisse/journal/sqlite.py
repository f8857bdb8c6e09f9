"""The journal in a SQLite file, synced to disk at each commit."""

import asyncio
import contextlib
import os
import re
import sqlite3
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from coulisse.errors import ConfigError
from coulisse.journal.errors import Damaged, Fenced, JournalError, NewerFormat
from coulisse.journal.frames import FORMAT
from coulisse.journal.store import Store, Stores

APPLICATION_ID = int.from_bytes(b"CLSS")
LOCK_WAIT_SECONDS = 1
"""Long enough for a writer that has just been killed to be gone."""
READ_BYTES = 256 * 1024
SNAPSHOT_PART_BYTES = 128 * 1024
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (position INTEGER PRIMARY KEY, frame BLOB NOT NULL);
CREATE TABLE snapshot (id INTEGER PRIMARY KEY, part INTEGER, parts INTEGER, data BLOB);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class SqliteStores(Stores):
    """Shard 0 has the file itself, and shard 1 of `desk.db` has `desk.shard1.db`."""

    def __init__(self, path: str) -> None:
        try:
            self._path = Path(path).expanduser().absolute()
        except RuntimeError:
            raise ConfigError(f"`journal.path` begins with the home of no user: {path}") from None
        if os.path.isdir(self._path):  # noqa: PTH112 (pathlib's raises if the folder is closed to us)
            raise ConfigError(f"`journal.path` must name a file, and {self._path} is a folder")

    def where(self, shard: int) -> str:
        path = self._path
        return str(path.with_name(f"{path.stem}.shard{shard}{path.suffix}") if shard else path)

    async def existing(self) -> list[int]:
        path = self._path
        pattern = re.compile(rf"{re.escape(path.stem)}(?:\.shard([1-9]\d*))?{re.escape(path.suffix)}")
        try:
            names = [pattern.fullmatch(file.name) for file in path.parent.iterdir()]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise ConfigError(
                f"The journal's folder {path.parent} cannot be read: {error.strerror}"
            ) from None
        return sorted(int(name[1] or 0) for name in names if name)

    async def open(self, shard: int, *, write: bool) -> Store:
        return SqliteStore(Path(self.where(shard)), write=write)

    async def aclose(self) -> None:
        """Files share nothing."""


class SqliteStore(Store):
    """Any number of processes may read it. The one that opens it to `write` shuts out all other writers."""

    def __init__(self, path: Path, *, write: bool) -> None:
        self.where = str(path)
        self._open = contextlib.ExitStack()
        self._turn = asyncio.Lock()
        try:
            with self._explained("opened"):
                if write:
                    self._open_to_write(path)
                self._reading = self._connect(path, "ro")
                self._blank = self._is_blank(self._reading)
        except BaseException:
            self._open.close()
            raise

    def _connect(self, path: Path, mode: str, timeout: float = 10) -> sqlite3.Connection:
        uri = f"{path.absolute().as_uri()}?mode={mode}"
        connection = sqlite3.connect(
            uri, timeout=timeout, uri=True, isolation_level=None, check_same_thread=False
        )
        return self._open.enter_context(contextlib.closing(connection))

    def _open_to_write(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # The system drops this lock when its process dies, however it dies.
            lock = self._connect(Path(f"{path.resolve()}.lock"), "rwc", LOCK_WAIT_SECONDS)
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            self._writing = self._connect(path, "rwc")
        except (OSError, sqlite3.OperationalError) as error:
            if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
                raise ConfigError(
                    f"The journal {path} cannot be opened; check `journal.path`: {error}"
                ) from None
            raise ConfigError(
                f"The journal {path} is in use by another `coulisse serve`, and may have only one writer. "
                'Stop that one, give this one its own `path`, or for a standby use `store = "jetstream"`'
            ) from None
        blank = self._is_blank(self._writing)
        self._writing.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA fullfsync=ON")
        if blank:
            self._writing.executescript(_SCHEMA)
        self._thread = self._open.enter_context(ThreadPoolExecutor(1, "journal"))

    def _is_blank(self, connection: sqlite3.Connection) -> bool:
        application, version, tables = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if tables and application != APPLICATION_ID:
            raise ConfigError(f"{self.where} is a database, but not a journal of Coulisse's")
        if version > FORMAT:
            raise NewerFormat(self.where, version, FORMAT)
        return not tables

    @contextlib.contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.IntegrityError:
            raise Fenced(self.where) from None
        except (sqlite3.Error, UnicodeError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise Damaged(self.where, str(error)) from None
            hint = " Check whether its disk is full." * (code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR))
            raise JournalError(
                f"The journal {self.where} cannot be {action}: {error}.{hint} Nothing unrecorded was answered"
            ) from None

    async def last(self) -> int:
        if self._blank:
            return 0
        with self._explained("read"):
            return int(self._reading.execute("SELECT max(position) FROM records").fetchone()[0] or 0)

    async def read(self, start: int, end: int) -> list[bytes]:
        frames: list[bytes] = []
        size = 0
        query = "SELECT position, CAST(frame AS BLOB) FROM records WHERE position BETWEEN ? AND ? ORDER BY 1"
        with self._explained("read"), contextlib.closing(self._reading.execute(query, (start, end))) as rows:
            for position, frame in rows:
                if position != start + len(frames) or not frame or size >= READ_BYTES:
                    break
                frames.append(frame)
                size += len(frame)
        if not frames:
            raise Damaged(self.where, f"record {start} is missing")
        return frames

    async def append(self, position: int, frame: bytes, *, idle: bool = False) -> None:
        await self._write("INSERT INTO records VALUES (?, ?)", position, frame, idle=idle)

    async def _write(self, statement: str, *values: object, idle: bool = False) -> None:
        async with self._turn:
            with self._explained("written"):
                if idle:
                    self._execute(statement, values)
                else:
                    await asyncio.get_running_loop().run_in_executor(
                        self._thread, self._execute, statement, values
                    )

    def _execute(self, statement: str, values: tuple[object, ...]) -> None:
        self._writing.execute(statement, values).close()

    async def load_snapshot(self) -> bytes | None:
        if self._blank:
            return None
        with self._explained("read"):
            rows = self._reading.execute(
                "SELECT CAST(data AS BLOB) FROM snapshot, (SELECT id - part AS low, id AS high FROM snapshot "
                "WHERE part = parts - 1 ORDER BY id DESC LIMIT 1) WHERE id BETWEEN low AND high ORDER BY id"
            ).fetchall()
        return b"".join(data or b"" for (data,) in rows) or None

    async def save_snapshot(self, data: bytes) -> None:
        """Each part is its own transaction, so that a commit never waits for more than one."""
        with self._explained("read"):
            old = self._reading.execute("SELECT id FROM snapshot ORDER BY id DESC").fetchall()
        starts = range(0, len(data), SNAPSHOT_PART_BYTES)
        for part, start in enumerate(starts):
            piece = data[start : start + SNAPSHOT_PART_BYTES]
            await self._write("INSERT INTO snapshot VALUES (NULL, ?, ?, ?)", part, len(starts), piece)
        for (number,) in old:
            await self._write("DELETE FROM snapshot WHERE id = ?", number)

    async def aclose(self) -> None:
        self._open.close()
