"""What the reader gives for each row or line."""

from collections.abc import Callable
from datetime import datetime

from msgspec import Struct

from coulisse.engine import Engine, Outcome
from coulisse.errors import InvalidMessage
from coulisse.messages.inputs import Input
from coulisse.messages.values import NEVER

Notify = Callable[[str], None]
"""Told, in a sentence, each choice that the reader made for the user."""
Progress = Callable[[str, int, int], None]
"""Told now and then what a large file is going through, how much is done, and the whole."""
PROGRESS_EVERY = 2000


class Unreadable(InvalidMessage):
    """A row, or a whole file, cannot be read. The text says why, and what would settle it."""


class Entry(Struct, gc=False):
    """An input, or the `problem` that kept a row from being one."""

    place: str
    """Such as `orders.csv, line 3`."""
    message: Input | None = None
    problem: str = ""
    at: datetime = NEVER
    """Its turn in the merge."""
    day_over: bool = False
    """True for a closing price, after which the markets are shut."""

    def run(self, engine: Engine) -> Outcome:
        if self.message is None:
            return engine.refuse(f"{self.place}: {self.problem}")
        return engine.process(self.message, place=self.place)


def shown(cell: object) -> str:
    """A user's value as an error quotes it."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "...")
