"""The shapes of a product file and of a product plugin's settings."""

import tomllib
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

from msgspec import field

from coulisse.config.strict import Settings, convert_table
from coulisse.errors import ConfigError
from coulisse.messages.values import Name, Status, Text
from coulisse.products.tables import Tables
from coulisse.products.terms import ClassTerms, Notice

_WHOLE_NUMBERS = ("category", "weekly", "daily", "lis_minimum", "atomx_minimum", "max_qty")


class Source(Settings, frozen=True, kw_only=True):
    """A document, or a reading of one."""

    text: Text
    status: Status
    since: date | None = None


class ClassList(ClassTerms, frozen=True, kw_only=True):
    """Many classes with the same terms. A class may be in several lists; the first gives its `like`."""

    rows: str
    """Lines of codes, each followed by a `|` and a cell for every column."""
    columns: tuple[str, ...] = ()

    def lines(self) -> Iterator[tuple[list[str], dict[str, Any]]]:
        """Each line's codes, and its cells as TOML would give them."""
        for line in self.rows.splitlines():
            codes, *cells = (cell.strip() for cell in line.split("|"))
            if not codes or codes.startswith("#"):
                continue
            if len(cells) != len(self.columns):
                raise ConfigError(f"the row of {codes} needs {len(self.columns)} cells after its code")
            yield (
                codes.split(),
                {key: _cell(key, cell) for key, cell in zip(self.columns, cells, strict=True) if cell},
            )


def _cell(key: str, text: str) -> Any:
    if key in _WHOLE_NUMBERS and text.isdecimal():
        return int(text)
    return text.split() if key == "aliases" or (key == "each_side" and " " in text) else text


class ProductSettings(Tables, frozen=True, kw_only=True):
    """A product plugin's table in the configuration."""

    classes: tuple[Name, ...] | None = None
    """Only these are enabled, with the futures that they deliver."""
    every_class: ClassTerms | None = None
    by_class: dict[str, ClassTerms] = field(name="class", default_factory=dict)
    notice: tuple[Notice, ...] = ()


class Sheet(Tables, frozen=True, kw_only=True):
    """A product file."""

    sources: dict[str, Source] = {}
    family: dict[str, ClassTerms] = {}
    new_classes_like: Name | None = None
    """The family of a class that a configuration adds without `like`."""
    lists: tuple[ClassList, ...] = field(name="list", default=())
    by_class: dict[str, ClassTerms] = field(name="class", default_factory=dict)
    notice: tuple[Notice, ...] = ()


def read_sheet(path: Path) -> Sheet:
    try:
        return _parsed(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ConfigError(str(error)) from None


@lru_cache(maxsize=32)
def _parsed(text: str) -> Sheet:
    # As decimals, 0.60 keeps the places that the exchange prints.
    return convert_table(tomllib.loads(text, parse_float=Decimal), Sheet)
