"""Running plugins' own message types and state, and what a plugin sees of the engine."""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

import msgspec

from coulisse.engine.catalog import Catalog, Unknown
from coulisse.engine.fold import FOLDS, lifecycle
from coulisse.engine.ledger import Ledger
from coulisse.engine.references import References
from coulisse.engine.state import State
from coulisse.engine.working import Working
from coulisse.errors import ConfigError, InvalidMessage, PluginError
from coulisse.messages import events as ev
from coulisse.messages.codec import EVENTS, INPUTS, Codec, encode, type_name
from coulisse.messages.inputs import Input
from coulisse.plugins.checks import View
from coulisse.plugins.extension import Extension
from coulisse.plugins.host import Host
from coulisse.rules.contract import ContractClass

MAX_REACTION_DEPTH = 8


class EngineView(View):
    def __init__(self, ledger: Ledger, catalog: Catalog, references: References) -> None:
        self._ledger, self._catalog, self._references = ledger, catalog, references
        self.shard, self.shards = ledger.shard, ledger.shards
        self._nets: dict[str, int] = {}
        """All accounts' positions together, so that an order need not add them up."""
        for kind in (ev.OrderFilled, ev.OrderBusted):
            ledger.reactions.setdefault(kind, []).append(lambda fill: self._nets.pop(fill.instrument, None))
        for other, fold in FOLDS.items():
            if fold.__module__ == lifecycle.__name__:
                ledger.reactions.setdefault(other, []).append(lambda _: self._nets.clear())

    @property
    def now(self) -> datetime:  # type: ignore[override]
        return self._ledger.now

    def contract(self, code: str) -> ContractClass | None:
        host = self._catalog.host
        return host.contracts.get(host.aliases.get(code.upper(), ""))

    def position(self, account: str | None, instrument: str) -> int:
        state = self._ledger.state
        if account is not None:
            return state.position(account, instrument)
        if (net := self._nets.get(instrument)) is None:
            positions = state.month(instrument).positions.get(instrument)
            if not positions:
                return 0
            net = self._nets[instrument] = sum(each.held.qty for each in positions.values())
        return net

    def working(self, account: str | None, instrument: str) -> tuple[int, int]:
        sums = self._ledger.working.exposure.get(instrument)
        lots = sums.get(account) if sums else None
        return (lots[0], lots[1]) if lots else (0, 0)

    def reference(self, instrument: str) -> Decimal | None:
        try:
            reference = self._references.find(self._catalog.series(instrument))
        except Unknown:
            return None
        return reference.price if reference else None


class Extensions:
    def __init__(self, host: Host, ledger: Ledger, view: View) -> None:
        self._host, self._ledger, self._view = host, ledger, view
        self._by_plugin = _gather(host, ledger)
        self._depth = 0
        every = self._by_plugin.values()
        self.codec = Codec(
            [k for each in every for k in each.inputs], [k for each in every for k in each.events]
        )
        self.handlers: dict[type[Input], Callable[[Any], ev.Event | None]] = {}
        for name, extension in self._by_plugin.items():
            self._wire(name, extension)

    def save(self) -> dict[str, msgspec.Raw]:
        states = self._states().items()
        return {
            name: msgspec.Raw(msgspec.json.encode(state, order="deterministic")) for name, state in states
        }

    def load(self, saved: dict[str, msgspec.Raw]) -> bool:
        """Take every plugin's state; or none, if one is missing or no longer fits its plugin."""
        try:
            states = {
                name: msgspec.json.decode(saved[name], type=type(now)) for name, now in self._states().items()
            }
        except (KeyError, msgspec.ValidationError):
            return False
        for name, state in states.items():
            self._by_plugin[name].state = state
        return True

    def _states(self) -> dict[str, Any]:
        states = {name: getattr(extension, "state", None) for name, extension in self._by_plugin.items()}
        return {name: state for name, state in states.items() if state is not None}

    def _wire(self, name: str, extension: Extension) -> None:
        ledger, host = self._ledger, self._host
        apply = host.monitored(name, "apply", extension.apply)
        for kind in dict.fromkeys((*extension.events, *extension.follows)):
            if issubclass(kind, ev.Recorded):
                ledger.folds[kind] = partial(_fold_after, ledger.folds.get(kind), name, apply)
        if type(extension).react is not Extension.react:
            react = partial(self._react, name, host.monitored(name, "react", extension.react))
            for followed in extension.follows:
                ledger.reactions.setdefault(followed, []).append(react)
        for message_type in extension.inputs:
            self.handlers[message_type] = partial(
                self._decide, name, host.monitored(name, "decide", extension.decide)
            )

    def _decide(
        self, name: str, decide: Callable[..., Iterable[ev.Event]], message: Input
    ) -> ev.Event | None:
        try:
            events = self._checked(name, decide(message, self._view))
        except InvalidMessage:
            raise
        except Exception as error:
            raise PluginError(name, "decide", error) from error
        self._emit(events)
        return events[0] if events else None

    def _react(self, name: str, react: Callable[..., Iterable[ev.Event]], event: ev.Recorded) -> None:
        try:
            if not (answer := react(event, self._view)):
                return
            if self._depth >= MAX_REACTION_DEPTH:
                raise RecursionError(f"{MAX_REACTION_DEPTH} reactions have followed one another")
            events = self._checked(name, answer)
        except Exception as error:
            if not isinstance(event, ev.Alert):  # or the alert would fail in its turn, for ever
                self._ledger.alert("plugin_error", f"{name} react", f"{PluginError(name, 'react', error)}.")
            return
        self._depth += 1
        self._emit(events)
        self._depth -= 1

    def _checked(self, name: str, answer: Iterable[ev.Event] | None) -> list[ev.Event]:
        """All of a plugin's events or none: each is its own, and can be read back from the journal."""
        events = list(answer or ())
        for event in events:
            allowed = (*self._by_plugin[name].events, ev.Alert, ev.AlertCleared)
            if type(event) not in allowed and not isinstance(event, ev.Reply):
                raise TypeError(f"{type(event).__name__} is not among its `events`")
            self.codec.decode_event(encode(event))
        return events

    def _emit(self, events: list[ev.Event]) -> None:
        for event in events:
            if isinstance(event, ev.Recorded):
                self._ledger.record(event)
            else:
                self._ledger.say(event)


def _fold_after(
    before: Callable[[Any, State, Working], None] | None,
    name: str,
    apply: Callable[[Any], None],
    event: ev.Recorded,
    state: State,
    working: Working,
) -> None:
    if before is not None:
        before(event, state, working)
    try:
        apply(event)
    except Exception as error:
        raise PluginError(name, "apply", error) from error


def _gather(host: Host, ledger: Ledger) -> dict[str, Extension]:
    found, owners = {}, {type_name(kind): "Coulisse itself" for kind in (*INPUTS, *EVENTS)}
    for name in host.implementers("coulisse_extension"):
        try:
            extension = host.call(name, "coulisse_extension", shard=ledger.shard, shards=ledger.shards)
        except PluginError as error:
            raise ConfigError(f"{host.config.origin}: {error}") from error
        if extension is None:
            continue
        if not isinstance(extension, Extension):
            raise ConfigError(f"plugin {name}: `coulisse_extension` gave {extension!r}, not an Extension")
        for tag in map(type_name, (*extension.inputs, *extension.events)):
            if tag in owners:
                raise ConfigError(f"{owners[tag]} and plugin {name} both claim the message type `{tag}`")
            owners[tag] = f"plugin {name}"
        found[name] = extension
    return found
