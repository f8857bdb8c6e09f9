"""Finding a table's header under its title lines, and the role of each column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from msgspec import Struct

from coulisse.files.entry import Unreadable, shown
from coulisse.files.options import DecimalMark
from coulisse.files.vocabulary import ACTIONS, HEADERS, RIGHTS, SIDES, SPECIAL, fold
from coulisse.messages.codec import INPUTS, type_name

HEAD_ROWS = 50
"""The header must be among this many first rows."""
MAX_COLUMNS = 256
PRICE_ROLES = ("settlement", "close", "fair_value", "price", "last")
Cell = str | Decimal
"""A `Decimal` where the format itself says that it is a number."""
Line = tuple[int, Sequence[Cell] | Unreadable]

_RANKS = {word: rank for rank, word in enumerate(HEADERS)}
_UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\b(?:in|en) (?:EUR|euros?)\b|\b(?:EUR|UTC|GMT|CET)$", re.I)
_INVISIBLE = dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF))
_MESSAGE_TYPES = {fold(type_name(kind)) for kind in INPUTS}


class Header(Struct):
    line: int
    names: list[str]
    roles: dict[str, int]
    titles: str
    """The text above it."""
    rivals: dict[str, int] = {}
    """For a role, a second column with the same name."""

    def name_of(self, role: str) -> str:
        return self.names[self.roles[role]]

    def names_of(self, roles: Iterable[str]) -> str:
        return ", ".join(self.names[index] for index in sorted(self.roles[role] for role in roles))


class Grid(Struct):
    """A table of any format: its header, and the rows below."""

    header: Header
    rows: Iterator[Line]
    place: str
    """What goes before a row's number, such as `orders.csv, line`."""
    delimiter: str | None = None
    """Where cells are cut from a line, one too many or too few may have shifted the others."""
    usual_mark: DecimalMark | None = None
    """The decimal mark that the format implies, if no number proves one or has a comma."""


def clean(text: str) -> str:
    """A cell without padding, no-break spaces, full-width letters or Excel's `="007"`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    text = text.strip(" \t\r\n\0")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def find_header(head: Sequence[Line], columns: Mapping[str, str]) -> Header | None:
    """The first of the rows that names the most roles. `columns` are the user's own choices."""
    rows = [(line, cells) for line, cells in head if not isinstance(cells, Unreadable)]
    best: Header | None = None
    for index, (line, cells) in enumerate(rows):
        header = _header_of(line, [str(cell) for cell in cells[:MAX_COLUMNS]], columns)
        if len(header.roles) > (len(best.roles) if best else 0):
            best = header
            best.titles = " ".join(str(cell)[:200] for _, above in rows[:index] for cell in above[:20])
    if best is not None:
        _settle_by_values(best, [cells for line, cells in rows if line > best.line], columns)
    return best


def _header_of(line: int, names: list[str], columns: Mapping[str, str]) -> Header:
    header = Header(line, names, {}, "")
    folded = [fold(name) for name in names]
    chosen = {
        role: folded.index(fold(name)) for role, name in columns.items() if name and fold(name) in folded
    }
    left_out = {role for role, name in columns.items() if not name}
    if chosen.keys() & PRICE_ROLES:
        left_out.update(PRICE_ROLES)
    words = [
        word if word in HEADERS else fold(_UNITS.sub("", name[:200]))
        for word, name in zip(folded, names, strict=True)
    ]
    known = [index for index, word in enumerate(words) if word in HEADERS and index not in chosen.values()]
    for index in sorted(known, key=lambda index: _RANKS[words[index]]):
        role = HEADERS[words[index]]
        if role in left_out or role in chosen:
            continue
        if words[header.roles.setdefault(role, index)] == words[index] and header.roles[role] != index:
            header.rivals[role] = index
    header.roles.update(chosen)
    return header


def _settle_by_values(header: Header, rows: Sequence[Sequence[Cell]], columns: Mapping[str, str]) -> None:
    """`Type` and `Action` head many things, and `Side` may hold long and short."""
    meanings = {"side": SIDES, "right": RIGHTS, "action": ACTIONS, "message": _MESSAGE_TYPES}
    unsettled = {}
    for vague in ("type", "action"):
        if vague not in header.roles or vague in columns:
            continue
        index = header.roles.pop(vague)
        words = [fold(str(row[index])) for row in rows if len(row) > index and row[index] != ""]
        votes = Counter({role: sum(word in known for word in words) for role, known in meanings.items()})
        votes["special"] = (
            sum(word in SPECIAL for word in words)
            if "dividend" in header.roles or "ex_date" in header.roles
            else 0
        )
        role, count = votes.most_common(1)[0]
        if count:
            header.roles.setdefault(role, index)
        else:
            unsettled["order_type" if vague == "type" else vague] = index
    if "side" in header.roles:  # known only now, since `Action` may be the side
        header.roles = unsettled | header.roles
    if (side := header.roles.get("side")) is not None and "qty" in header.roles:
        held = {fold(str(row[side])) for row in rows if len(row) > side} - {""}
        if held and held <= {"long", "short"} and not header.roles.keys() & {"id", "position"}:
            header.roles["position"] = header.roles.pop("qty")


def no_header(head: Sequence[Line]) -> Unreadable:
    """Why no row was taken for the header."""
    for line, cells in head:
        if isinstance(cells, Unreadable):
            return Unreadable(f"line {line}: {cells}")
        if any(cell != "" for cell in cells):
            start = shown(" ".join(map(str, cells[:20])))
            return Unreadable(
                f"none of its first {HEAD_ROWS} rows is a header with a known column, such as Date, Close or "
                f"Instrument (it starts with {start}). Add one, or give --column ROLE=HEADER"
            )
    return Unreadable("it is empty")
