"""ClOrdIDs and PosReqIDs, which say by themselves which request they stand for.

An order or an instruction is `ACCOUNT.ID`; an amendment, a cancel and a withdrawal add `.a.REQUEST`,
`.c.REQUEST` and `.w.TIME`. No account, id or request can hold a full stop.
"""

import base64
import hashlib
import re
import sqlite3
from pathlib import Path
from typing import Literal, cast
from urllib.parse import unquote

from msgspec import Struct

from coulisse_fix.fields import escape

Kind = Literal["", "a", "c", "w"]
_LONG_FORM = re.compile(r"([^.]+)\.([^.]+)(?:\.([acw])\.([^.]+))?")


class Reference(Struct, frozen=True):
    """An order or an instruction, or with a `kind`, a later request about it."""

    account: str
    id: str
    kind: Kind = ""
    request: str | None = None

    @property
    def origin(self) -> "Reference":
        return Reference(self.account, self.id)

    def __str__(self) -> str:
        later = f".{self.kind}.{escape(self.request or '')}" if self.kind else ""
        return f"{escape(self.account)}.{escape(self.id)}{later}"


class Identifiers:
    """Writes references in their long form, and reads them back."""

    def write(self, reference: Reference) -> str:
        return str(reference)

    def read(self, text: str | None) -> Reference | None:
        """None for an id that is not one of ours."""
        if not (found := _LONG_FORM.fullmatch(text or "")):
            return None
        account, id, kind, request = found.groups("")
        reference = Reference(unquote(account), unquote(id), cast(Kind, kind), unquote(request) or None)
        return reference if str(reference) == text else None

    def close(self) -> None:
        """Release whatever is held open."""


class ShortIdentifiers(Identifiers):
    """For a counterparty that limits an id's length: a longer one goes out as its digest.

    The digest is on disk before it is returned. It has no full stop, so it is never a long form.
    """

    def __init__(self, limit: int, path: Path) -> None:
        self._limit = limit
        self._table = sqlite3.connect(path, isolation_level=None)
        self._table.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE IF NOT EXISTS ids (short TEXT PRIMARY KEY, long TEXT NOT NULL) WITHOUT ROWID"
        )

    def write(self, reference: Reference) -> str:
        long = str(reference)
        if len(long) <= self._limit:
            return long
        short = base64.b32encode(hashlib.sha256(long.encode()).digest()).decode()[: min(self._limit, 32)]
        self._table.execute("INSERT OR IGNORE INTO ids VALUES (?, ?)", (short, long))
        return short

    def read(self, text: str | None) -> Reference | None:
        row = self._table.execute("SELECT long FROM ids WHERE short = ?", (text,)).fetchone()
        return super().read(row[0] if row else text)

    def close(self) -> None:
        self._table.close()
