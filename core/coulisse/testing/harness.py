"""A desk for tests: it keeps a journal in memory, and can be restarted from it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from coulisse.bus import LocalBus
from coulisse.config.deployment import Config, load_config
from coulisse.desk.arguments import When
from coulisse.desk.desk import Desk
from coulisse.engine import Engine, Outcome
from coulisse.messages.codec import encode
from coulisse.messages.events import Event, Recorded
from coulisse.messages.outbound import VenueRequest
from coulisse.plugins.base import Plugin
from coulisse.plugins.host import Host

Deployment = str | Path | Mapping[str, Any] | Config | None
Plugins = Mapping[str, type[Plugin]] | None
USUAL_START = "2026-03-02T10:00"
"""A Monday morning. A test must not depend on the day that it runs."""


def config_of(config: Deployment, plugins: Plugins) -> Config:
    """With no configuration, one that enables the given plugins, or else every product."""
    if config is None:
        config = {"plugins": {name: {} for name in plugins}} if plugins else "all"
    return load_config(config)


class Harness(Desk):
    """A `Desk` that remembers what it did.

    `plugins` gives plugin classes by name, so that they need not be installed. With no `config`, they are
    enabled with their default settings.
    """

    def __init__(self, config: Deployment = None, on: When = USUAL_START, *, plugins: Plugins = None) -> None:
        super().__init__({})
        self.recorded: list[Recorded] = []
        """Every recorded event so far, across restarts."""
        self.outbound: list[VenueRequest] = []
        """Every request for a real venue so far."""
        self._journal: list[bytes] = []
        self._given = plugins
        self._engine = self._build(config_of(config, plugins))
        self.advance(on)

    @property
    def plugins(self) -> Mapping[str, Any]:
        """The enabled plugins' instances, by name. A restart makes new ones."""
        return self._engine.host.plugins

    def events(self, *types: str) -> list[Any]:
        """The recorded events of these types, such as `"cash"`, in order."""
        codec = self._engine.codec
        for name in types:
            if name not in codec.events and not any(event.type == name for event in self.recorded):
                raise ValueError(f"No event has the type {name!r}")
        return [event for event in self.recorded if event.type in types]

    def restart(self, config: Deployment = None, *, snapshot: bool = False) -> None:
        """Stop, and recover as the service would: from the recorded events, or else from a snapshot.

        Under the same configuration the recovered state must equal the last one, or it is an
        `AssertionError`: something has changed state outside `apply`.
        """
        old = self._engine
        new = self._build(old.host.config if config is None else load_config(config))
        before = old.snapshot()
        if not (snapshot and new.restore(before)):
            for data in self._journal:
                new.recover(data)
        if config is None and (lost := _differences(before, new.snapshot())):
            raise AssertionError(f"A restart does not recover {lost}. Only `apply` may change state.")
        new.resume(old.now)
        self._engine, self._reader = new, None

    def bus(self) -> LocalBus:
        """`async with harness.bus() as bus:` runs the plugins' tasks and venue on this engine."""
        return LocalBus(self._engine)

    def _build(self, config: Config) -> Engine:
        return _WatchedEngine(Host(config, self._given), self._note)

    def _note(self, outcome: Outcome) -> None:
        self.recorded += outcome.recorded
        self.outbound += outcome.outbound
        self._journal += map(encode, outcome.recorded)


class _WatchedEngine(Engine):
    """Tells of every outcome, whether the desk, a file or the bus drove it."""

    def __init__(self, host: Host, note: Callable[[Outcome], None]) -> None:
        super().__init__(host)
        self._note = note

    def _run(self, work: Callable[..., Event | None], *arguments: Any) -> Outcome:
        outcome = super()._run(work, *arguments)
        self._note(outcome)
        return outcome


def _differences(before: bytes, after: bytes) -> str:
    old, new = msgspec.json.decode(before), msgspec.json.decode(after)
    plugins = [
        name for name, state in old["extensions"].items() if new["extensions"].get(name, state) != state
    ]
    parts = [f"the state of the plugin {name}" for name in plugins]
    parts += (f"the engine's {key}" for key, value in old["state"].items() if new["state"].get(key) != value)
    return " and ".join(parts)
