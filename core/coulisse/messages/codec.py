"""JSON in and out, with errors that name the field and the cause."""

import functools
import operator
import re
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any, TypeVar

import msgspec

from coulisse.errors import InvalidMessage, nearest
from coulisse.messages import events, inputs, queries
from coulisse.messages.events import Event
from coulisse.messages.inputs import Input
from coulisse.messages.values import MAX_ID_LENGTH, MAX_MESSAGE_BYTES

S = TypeVar("S", bound=msgspec.Struct)
encode = msgspec.json.Encoder().encode
_PLAIN_WORDS = {
    r"Expected `str` matching regex '\^\[\^\\\\s.*'": (
        f"Expected 1 to {MAX_ID_LENGTH} characters that can be a subject token (no space, `.`, `*` or `>`)"
    ),
    r"Expected `str` matching regex '\^\(199.*'": 'Expected a month as "YYYYMM"',
    r"Invalid RFC3339 encoded datetime": "Expected a time such as 2026-03-02T10:00:00",
    r"Invalid RFC3339 encoded date": "Expected a date such as 2026-03-02",
}


def in_plain_words(problem: str) -> str:
    """msgspec's complaint, with its regular expressions and standards spelt out."""
    for pattern, words in _PLAIN_WORDS.items():
        problem = re.sub(pattern, words, problem)
    return problem


def type_name(kind: type[msgspec.Struct]) -> str:
    """The `type` that a message of this class has on the wire."""
    return str(kind.__struct_config__.tag)


def tagged(base: type[S], *modules: ModuleType) -> tuple[type[S], ...]:
    """The messages that these modules define under `base`, without the bases that they share."""
    found = [kind for module in modules for kind in vars(module).values() if isinstance(kind, type)]
    kinds = (kind for kind in found if issubclass(kind, base) and type_name(kind) != kind.__name__)
    return tuple(dict.fromkeys(kinds))


INPUTS = tagged(Input, inputs, queries)
EVENTS = tagged(Event, events, queries)


class _Typed(msgspec.Struct):
    type: str


class Codec:
    """Reads Coulisse's own messages, and the types that plugins add."""

    def __init__(self, inputs: Iterable[type[Input]] = (), events: Iterable[type[Event]] = ()) -> None:
        self.inputs = {type_name(kind): kind for kind in (*INPUTS, *inputs)}
        self.events = {type_name(kind): kind for kind in (*EVENTS, *events)}

    @functools.cached_property
    def _input_decoder(self) -> msgspec.json.Decoder[Input]:
        return msgspec.json.Decoder(functools.reduce(operator.or_, self.inputs.values()))

    @functools.cached_property
    def _event_decoder(self) -> msgspec.json.Decoder[Event]:
        return msgspec.json.Decoder(functools.reduce(operator.or_, self.events.values()))

    def decode_input(self, data: bytes | str) -> Input:
        """One JSON object as an input, or `InvalidMessage`."""
        if len(data) > MAX_MESSAGE_BYTES:
            raise InvalidMessage(f"The message has {len(data)} bytes; the limit is {MAX_MESSAGE_BYTES}")
        try:
            return self._input_decoder.decode(data)
        except msgspec.ValidationError as error:
            raise InvalidMessage(self._explain(str(error), _type_of(data))) from None
        except (msgspec.DecodeError, UnicodeError, RecursionError, ArithmeticError) as error:
            raise InvalidMessage(f"Not valid JSON: {str(error)[:200]}") from None

    def convert_input(self, message: Mapping[str, Any] | Input) -> Input:
        """A dict, or an input built in Python, checked exactly as if it had come over the wire."""
        try:
            return self.decode_input(encode(message))
        except (TypeError, UnicodeError, msgspec.EncodeError) as error:
            raise InvalidMessage(str(error)) from None

    def decode_event(self, data: bytes | str | msgspec.Raw) -> Event | None:
        """One event, or None if its type belongs to a plugin that is not enabled."""
        try:
            return self._event_decoder.decode(data)
        except msgspec.ValidationError:
            if (name := _type_of(data)) is None or name in self.events:
                raise
            return None

    def _explain(self, problem: str, name: str | None) -> str:
        if name is not None and name not in self.inputs:
            return f"Unknown `type` {name[:64]!r}; the nearest is `{nearest(name, self.inputs)}`"
        problem = in_plain_words(problem).replace(" - at `$.", " in `")[:400]
        if name is None:
            return problem
        if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem):
            known = self.inputs[name].__struct_encode_fields__
            problem = f"unknown field `{unknown[1]}`; the nearest is `{nearest(unknown[1], known)}`"
        return f"{name}: {problem}"


def _type_of(data: bytes | str | msgspec.Raw) -> str | None:
    try:
        return msgspec.json.decode(data, type=_Typed).type
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
