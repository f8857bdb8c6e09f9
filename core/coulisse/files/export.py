"""Results as CSV that a spreadsheet opens safely: a user's text is never a formula."""

import csv
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NoReturn, Self, TextIO

from msgspec import Struct

from coulisse.errors import ConfigError, CoulisseError
from coulisse.messages.codec import encode

_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)
# A spreadsheet set for France or the Netherlands splits at `;` whatever the file uses, so a formula
# may start after one too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def cell_text(value: object) -> str:
    """A value as a cell. Text that could start a formula gains a leading apostrophe."""
    match value:
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case Decimal():
            return f"{value:f}"
        case int() | float():
            return str(value)
        case date():
            return value.isoformat()
        case list() | tuple() | dict() | Struct():
            return _as_text(encode(value).decode())
    return _as_text(str(value))


def _as_text(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text
    if not text.isprintable():
        text = "".join(c for c in text if c in "\t\n" or unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return _FORMULA.sub(r"\1'", text)


class CsvExport:
    """A CSV file written row by row, in UTF-8 with the byte-order mark that Excel needs. `-` is stdout."""

    def __init__(self, path: str | Path, headers: Sequence[str]) -> None:
        self._path = path
        try:
            self._file: TextIO = sys.stdout
            if str(path) != "-":
                self._file = Path(path).open("w", encoding="utf-8-sig", newline="")  # noqa: SIM115
        except OSError as error:
            raise ConfigError(f"cannot write {path}: {error.strerror}") from None
        self._writer = csv.writer(self._file, lineterminator="\n" if self._file is sys.stdout else "\r\n")
        self.write(headers)

    def write(self, row: Iterable[object]) -> None:
        try:
            self._writer.writerow(map(cell_text, row))
        except OSError as error:
            self._fail(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._file.flush() if self._file is sys.stdout else self._file.close()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> NoReturn:
        if isinstance(error, BrokenPipeError):
            raise error
        raise CoulisseError(f"cannot write {self._path}: {error.strerror}") from None
