"""Turning a TOML table into a struct, with an error that names the key and the nearest valid one."""

import re
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from coulisse.errors import ConfigError, nearest
from coulisse.messages.codec import in_plain_words

T = TypeVar("T")


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of settings. An unknown key is an error."""


def convert_table(table: Any, kind: type[T], where: str = "") -> T:
    """`table` as a `kind`, or `ConfigError`. `where` is the table's dotted key, such as `plugins.risk`."""
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise ConfigError(_locate(table, inspect.type_info(kind), where) or _at(where, error)) from None


def _at(where: str, error: msgspec.ValidationError) -> str:
    problem, _, path = in_plain_words(str(error)).partition(" - at `$")
    key = (where + re.sub(r"`$", "", path)).lstrip(".")
    return f"`{key}`: {problem}" if key else problem


def _locate(value: Any, kind: inspect.Type, where: str) -> str | None:
    """Walk down to the table at fault, since msgspec does not name the keys of a dict."""
    if isinstance(kind, inspect.Metadata):
        return _locate(value, kind.type, where)
    if isinstance(kind, inspect.UnionType):
        return next(filter(None, (_locate(value, member, where) for member in kind.types)), None)
    if isinstance(kind, inspect.CollectionType) and isinstance(value, list):
        items = (_locate(item, kind.item_type, f"{where}[{n}]") for n, item in enumerate(value))
        return next(filter(None, items), None)
    if isinstance(kind, inspect.DictType) and isinstance(value, dict):
        entries = (_locate(item, kind.value_type, f"{where}.{key}") for key, item in value.items())
        return next(filter(None, entries), None)
    if isinstance(kind, inspect.StructType) and isinstance(value, dict):
        return _locate_in_struct(value, kind, where)
    return None


def _locate_in_struct(table: dict[str, Any], kind: inspect.StructType, where: str) -> str | None:
    fields = {field.encode_name: field.type for field in kind.fields}
    for key, value in table.items():
        dotted = f"{where}.{key}".lstrip(".")
        if key in fields:
            if problem := _locate(value, fields[key], dotted):
                return problem
        elif key != kind.tag_field and kind.forbid_unknown_fields:
            hint = f"the nearest valid one is `{nearest(key, fields)}`" if fields else "this table takes none"
            return f"unknown key `{dotted}`; {hint}"
    try:
        msgspec.convert(table, kind.cls)
    except msgspec.ValidationError as error:
        return _at(where, error)
    return None
