"""A message as it is typed in a shell: `order.new id=o1 qty=10`."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec
from msgspec import inspect

from coulisse.client.reader import MessageReader
from coulisse.errors import InvalidMessage
from coulisse.messages.inputs import Input

_decode = msgspec.json.Decoder(float_hook=Decimal).decode


def parse_words(words: Sequence[str], reader: MessageReader) -> Input:
    """A type and its `field=value` pairs. A dot reaches into a field, and lists and objects are JSON."""
    name, *pairs = words
    kind = reader.input_type(name)
    message: dict[str, Any] = {"type": name}
    for pair in pairs if kind else ():
        path, equals, text = pair.partition("=")
        if not equals:
            raise InvalidMessage(f"Expected FIELD=VALUE, not {pair[:80]!r}")
        *outer, field = path.split(".")
        table: Any = message
        for part in outer:
            table = table.setdefault(part, {}) if isinstance(table, dict) else None
        if not isinstance(table, dict) or field in table:
            raise InvalidMessage(f"The field {path[:80]!r} is given twice")
        table[field] = _value(path, text, _types_at(inspect.type_info(kind), [*outer, field]))
    return reader.input(message)


def _types_at(kind: inspect.Type, path: Sequence[str]) -> list[inspect.Type]:
    if isinstance(kind, inspect.UnionType):
        return [found for member in kind.types for found in _types_at(member, path)]
    if not path:
        return [kind]
    if isinstance(kind, inspect.StructType):
        fields = [field.type for field in kind.fields if field.encode_name == path[0]]
        return _types_at(fields[0], path[1:]) if fields else []
    return _types_at(kind.value_type, path[1:]) if isinstance(kind, inspect.DictType) else []


def _value(path: str, text: str, types: Sequence[inspect.Type]) -> Any:
    """The field's type decides, so that `id=007` stays text and `qty=7` becomes a number."""
    nested = (inspect.CollectionType, inspect.DictType, inspect.StructType)
    is_json = text[:1] in ("[", "{") and any(isinstance(kind, nested) for kind in types)
    if not (is_json or any(isinstance(kind, inspect.IntType | inspect.BoolType) for kind in types)):
        return text
    try:
        return _decode(text)
    except (msgspec.DecodeError, UnicodeError, RecursionError, ArithmeticError) as error:
        if is_json:
            raise InvalidMessage(f"The field {path[:80]!r} is not valid JSON: {error}") from None
        return text
