"""Reading messages on the client's side, where plugins are loaded only when a message needs one."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import msgspec

from coulisse.config.deployment import Config
from coulisse.errors import CoulisseError, InvalidMessage
from coulisse.messages.codec import Codec, encode
from coulisse.messages.events import Event, Recorded
from coulisse.messages.inputs import Input

_CORE = Codec()


class UnknownEvent(Recorded, kw_only=True):
    """An event of a plugin that the client's configuration does not enable. `fields` is all of it."""

    fields: dict[str, Any] = {}

    @property
    def type(self) -> str:
        return str(self.fields["type"])


class MessageReader:
    """Coulisse's own types, and those of the configuration's plugins."""

    def __init__(self, config: Config) -> None:
        self._config = config

    @cached_property
    def _with_plugins(self) -> Codec:
        from coulisse.plugins.host import Host  # late, as most clients never need it

        host = Host(self._config)
        names = host.implementers("coulisse_extension")
        found = [host.call(name, "coulisse_extension", shard=0, shards=1) for name in names]
        extensions = [extension for extension in found if extension is not None]
        return Codec(
            (kind for extension in extensions for kind in extension.inputs),
            (kind for extension in extensions for kind in extension.events),
        )

    def input_type(self, name: str) -> type[Input] | None:
        return _CORE.inputs.get(name) or self._with_plugins.inputs.get(name)

    def input(self, message: Input | Mapping[str, Any] | str | bytes, account: str | None = None) -> Input:
        """A struct, a dict or JSON, checked as the service will check it; else `InvalidMessage`.

        `account` serves a message that must have one. Where it is optional, leaving it out means all.
        """
        if isinstance(message, Input):
            known = type(message) in _CORE.inputs.values()
            return (_CORE if known else Codec([type(message)])).convert_input(message)
        data = message if isinstance(message, str | bytes) else _json(message)
        try:
            return self._decode(data)
        except InvalidMessage as error:
            if account is None or not str(error).endswith("missing required field `account`"):
                raise
        fields = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
        return self._decode(_json({**fields, "account": account}))

    def _decode(self, data: str | bytes) -> Input:
        try:
            return _CORE.decode_input(data)
        except InvalidMessage as error:
            if not str(error).startswith("Unknown `type`"):
                raise
        return self._with_plugins.decode_input(data)

    def event(self, data: bytes | msgspec.Raw) -> Event:
        try:
            return _CORE.decode_event(data) or self._with_plugins.decode_event(data) or _unknown(data)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise CoulisseError(f"The service sent an event that this client cannot read: {error}") from None


def _json(message: Mapping[str, Any]) -> bytes:
    try:
        return encode(dict(message))
    except (TypeError, ValueError, msgspec.EncodeError) as error:
        raise InvalidMessage(str(error)) from None


def _unknown(data: bytes | msgspec.Raw) -> UnknownEvent:
    fields = msgspec.json.decode(data)
    stamps = {name: fields[name] for name in Recorded.__struct_fields__ if fields.get(name) is not None}
    return msgspec.convert({**stamps, "fields": fields}, UnknownEvent)
