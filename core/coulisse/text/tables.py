"""Values as text in aligned columns. A figure is never cropped, and a user's text stays text."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from msgspec import Struct


class Table(Struct, frozen=True):
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]

    def without_empty_columns(self) -> "Table":
        kept = [n for n in range(len(self.headers)) if any(row[n] is not None for row in self.rows)]
        return Table([self.headers[n] for n in kept], [[row[n] for n in kept] for row in self.rows])


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot move a cursor or forge a line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return f"{value:f}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M}"
    return printable(str(value))


def layout(table: Table) -> list[str]:
    """The heading's line, then one for each row. Numbers align on their decimal point."""
    columns = []
    for number, header in enumerate(table.headers):
        values = [row[number] for row in table.rows]
        numeric = any(type(value) in (int, Decimal) for value in values)
        texts = [printable(header), *(_on_the_point(values) if numeric else map(cell, values))]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if numeric else text.ljust(width) for text in texts])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def _on_the_point(values: Sequence[object]) -> list[str]:
    parts = [cell(value).partition(".") for value in values]
    width = max(len(point + decimals) for _, point, decimals in parts)
    return [whole + (point + decimals).ljust(width) for whole, point, decimals in parts]
