"""A table whose `type` column names a message, and whose other headers are that message's fields."""

from collections.abc import Iterator
from functools import cache

import msgspec
from msgspec import inspect, structs

from coulisse.errors import nearest
from coulisse.files.entry import shown
from coulisse.files.instruments import spelled
from coulisse.files.row import Fields, Layout, Row
from coulisse.files.vocabulary import BOOLEANS, SIDES, fold
from coulisse.messages.inputs import Input


def messages(row: Row) -> Iterator[Fields]:
    kinds = row.layout.catalog.inputs
    name = row.need("message", row.text).lower()
    if name not in kinds:
        raise row.fault("message", f"{shown(name)} is no message; the nearest is `{nearest(name, kinds)}`")
    header = row.layout.header
    columns = {fold(title): index for index, title in enumerate(header.names)}
    types = _field_types(kinds[name])
    roles = {
        field: index
        for field in types
        if (index := columns.get(fold(field), header.roles.get(field))) is not None
    }
    by_field = structs.replace(
        row, layout=structs.replace(row.layout, header=structs.replace(header, roles=roles))
    )
    yield {"type": name} | {
        field: _value(by_field, field, types[field]) for field in roles if by_field.text(field)
    }


def idle_columns(layout: Layout) -> list[str]:
    """The headers that are no message's field: a desk's own notes, or a slip of the pen."""
    header = layout.header
    fields = {field for kind in layout.catalog.inputs.values() for field in _field_types(kind)}
    taken = {index for role, index in header.roles.items() if role in (*fields, "message", "date", "time")}
    known = {"", *map(fold, fields)}
    return [name for index, name in enumerate(header.names) if index not in taken and fold(name) not in known]


@cache
def _field_types(kind: type[Input]) -> dict[str, inspect.Type]:
    info = inspect.type_info(kind)
    fields = info.fields if isinstance(info, inspect.StructType) else ()
    return {
        field.encode_name: field.type.types[0] if isinstance(field.type, inspect.UnionType) else field.type
        for field in fields
        if field.name != "ts"
    }


def _value(row: Row, field: str, kind: inspect.Type) -> object:
    text = row.text(field)
    match kind:
        case inspect.DecimalType():
            return row.number(field)
        case inspect.IntType():
            return row.whole(field)
        case inspect.DateType():
            return row.day(field)
        case inspect.DateTimeType():
            return row.instant(field)
        case inspect.BoolType():
            return row.word(field, BOOLEANS) == "true"
        case inspect.LiteralType():
            return row.word(field, SIDES) if field == "side" else text.lower()
        case inspect.StrType():
            return str(spelled(row, field, text) or text) if field == "instrument" else text
    try:
        return msgspec.json.decode(text, type=msgspec.Raw)
    except (msgspec.DecodeError, RecursionError):
        raise row.fault(field, f"{shown(text)} is not JSON") from None
