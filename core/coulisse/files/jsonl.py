"""JSON Lines. Messages keep their own order; objects with no message's `type` are a table's rows."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from coulisse.errors import InvalidMessage
from coulisse.files.entry import Entry, Unreadable
from coulisse.files.header import HEAD_ROWS, MAX_COLUMNS, Cell, Grid, Line, clean, find_header
from coulisse.files.stream import Stream, TextLine
from coulisse.files.vocabulary import LIMIT_ORDER, RIGHTS, SIDES, SPECIAL, fold
from coulisse.messages.codec import Codec, encode
from coulisse.messages.values import FIRST_YEAR, LAST_YEAR, NEVER, in_paris

MAX_ARRAY_BYTES = 16 * 1024 * 1024
_ROW_TYPES = {*RIGHTS, *SIDES, *LIMIT_ORDER, *SPECIAL}
"""What a table may have as its `type`. Anything else is a message's, if misspelt."""
_decode_record = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal).decode


def read_messages(place: str, lines: Iterable[TextLine], codec: Codec) -> Iterator[Entry]:
    """One entry for each line that is not blank. `at` is the latest `ts` so far."""
    latest: datetime = NEVER
    for number, text in lines:
        if isinstance(text, Unreadable):
            yield Entry(f"{place} {number}", problem=str(text), at=latest)
        elif text := text.lstrip("\ufeff").strip():
            try:
                message = codec.decode_input(text)
            except InvalidMessage as error:
                yield Entry(f"{place} {number}", problem=str(error), at=latest)
                continue
            if message.ts is not None and FIRST_YEAR <= message.ts.year <= LAST_YEAR:
                latest = max(latest, in_paris(message.ts))
            yield Entry(f"{place} {number}", message, at=latest)


def array_items(stream: Stream) -> list[TextLine] | None:
    """The items of a file that is one JSON array, or None if it is not one."""
    if stream.size > MAX_ARRAY_BYTES:
        raise Unreadable(f"a JSON array may have {MAX_ARRAY_BYTES} bytes: write one object a line")
    try:
        items = msgspec.json.decode(stream.whole_text(), type=list[msgspec.Raw])
    except (msgspec.DecodeError, RecursionError):
        return None
    return [(number, bytes(item).decode()) for number, item in enumerate(items, 1)]


def record_keys(lines: Iterable[TextLine]) -> list[str]:
    """The keys of objects that are rows of a table; none if the first lines hold a message."""
    keys: dict[str, None] = {}
    for number, text in lines:
        record = _record(text)
        if isinstance(record, dict):
            kind = str(_cell(record.get("type")))
            if number <= HEAD_ROWS and kind and ("." in kind or fold(kind) not in _ROW_TYPES):
                return []
            keys.update(dict.fromkeys(itertools.islice(record, MAX_COLUMNS - len(keys))))
        if number >= HEAD_ROWS and not keys:
            break
    return list(keys)


def read_records(
    place: str, lines: Iterable[TextLine], keys: Sequence[str], columns: Mapping[str, str]
) -> Grid | None:
    def rows() -> Iterator[Line]:
        for number, text in lines:
            if isinstance(record := _record(text), dict):
                yield number, [_cell(record.get(key)) for key in keys]
            elif record is not None:
                yield number, record

    body = rows()
    head = list(itertools.islice(body, HEAD_ROWS))
    header = find_header([(0, [clean(key) for key in keys]), *head], columns)
    if header is None or header.line or len(header.roles) < 2:
        return None
    return Grid(header, itertools.chain(head, body), place, usual_mark="point")


def _record(text: str | Unreadable) -> dict[str, Any] | Unreadable | None:
    if isinstance(text, Unreadable):
        return text
    try:
        return _decode_record(text) if text.strip() else None
    except (msgspec.DecodeError, RecursionError, ArithmeticError) as error:
        return Unreadable(f"not a JSON object: {str(error)[:200]}")


def _cell(value: object) -> Cell:
    match value:
        case None:
            return ""
        case bool() | str():
            return clean(str(value))
        case int() | Decimal():
            return Decimal(value)
    try:
        return encode(value).decode()
    except RecursionError:
        return "..."
