"""The week's story: scenes of inputs, and what the engine makes of each."""

import tomllib
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from coulisse.engine import Engine
from coulisse.messages.events import Event
from coulisse.messages.values import CENT
from coulisse.text.sentences import sentence


class Sweep(Struct, frozen=True, forbid_unknown_fields=True):
    """A feed that moves evenly from one price to another, in place of a long list of ticks."""

    symbol: str
    start: datetime
    every_seconds: int
    ticks: int
    first: Decimal
    last: Decimal

    def messages(self) -> Iterator[dict[str, Any]]:
        for number in range(self.ticks):
            price = self.first + (self.last - self.first) * number / (self.ticks - 1)
            ts = self.start + timedelta(seconds=self.every_seconds * number)
            yield {"type": "price", "ts": ts, "symbol": self.symbol, "price": price.quantize(CENT)}


class Scene(Struct, frozen=True, forbid_unknown_fields=True):
    inputs: list[dict[str, Any]]
    title: str = ""
    text: str = ""
    mentions: tuple[str, ...] = ()
    sweep: Sweep | None = None
    """It comes before the inputs."""

    def play(self, engine: Engine) -> Iterator[Event]:
        for message in [*(self.sweep.messages() if self.sweep else ()), *self.inputs]:
            yield from engine.process(engine.codec.convert_input(message)).events


class Story(Struct, frozen=True, forbid_unknown_fields=True):
    introduction: list[str]
    plugins: list[str]
    plentiful: frozenset[str]
    ending: list[str]
    scenes: list[Scene] = msgspec.field(name="scene")

    def tells(self, scene: Scene, event: Event) -> bool:
        if event.type in self.plentiful:
            return any(mention in sentence(event) for mention in scene.mentions)
        return not getattr(event, "routine", False)


def load_story() -> Story:
    text = Path(__file__).with_name("week.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), Story)
