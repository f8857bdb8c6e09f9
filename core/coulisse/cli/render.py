"""A command's results on stdout: lines and tables for people, or one JSON object a line."""

import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import typer

from coulisse.messages.codec import encode
from coulisse.messages.events import Event
from coulisse.messages.values import in_paris
from coulisse.text.answers import Parts, details
from coulisse.text.sentences import sentence
from coulisse.text.tables import Table, layout, printable

TYPE_WIDTH = 17
_COLOURS = {
    "alert": "red",
    "class.halted": "red",
    "killed": "red",
    "message.invalid": "red",
    "order.accepted": "green",
    "order.amended": "green",
    "exercise.accepted": "green",
    "order.filled": "cyan",
    "order.unknown": "red",
    "order.busted": "red",
}


def describe(event: Event) -> str:
    """What happened, on one line, without the time and the type."""
    return printable(sentence(event))


def is_routine(event: Event) -> bool:
    return bool(getattr(event, "routine", False))


def colour_of(event: Event) -> str | None:
    return "yellow" if event.type.endswith(".rejected") else _COLOURS.get(event.type)


class Printer:
    """Writes to stdout, or to `stream`. Only `event`, `events`, `answer` and `record` write JSON."""

    def __init__(self, as_json: bool = False, stream: TextIO | None = None) -> None:
        self.as_json = as_json
        self._stream = stream or sys.stdout
        self._coloured = self._stream.isatty() and not os.environ.get("NO_COLOR")

    def event(self, event: Event) -> None:
        """The event's time, type and sentence. People are spared the routine ones."""
        if self.as_json:
            self.record(event)
        elif not is_routine(event):
            when = "" if event.ts is None else f"{in_paris(event.ts):%Y-%m-%d %H:%M:%S}"
            kind = self.styled(printable(event.type).ljust(TYPE_WIDTH), colour_of(event))
            self.write(f"{when:19}  {kind} {describe(event)}")

    def events(self, events: Iterable[Event]) -> None:
        for event in events:
            self.event(event)

    def answer(self, event: Event) -> None:
        """The reply to a single request: in full, with its rows as a table, even if it is routine."""
        if self.as_json:
            self.record(event)
        elif (parts := details(event)) is None:
            self.write(f"{self.styled(printable(event.type), colour_of(event))}  {describe(event)}")
        else:
            self.parts(parts)

    def parts(self, parts: Parts) -> None:
        for part in parts:
            if isinstance(part, str):
                self.line(part)
            else:
                self.table(part.headers, part.rows)

    def record(self, value: Any) -> None:
        """A struct or a dict as one line of JSON, with `--json` only."""
        if self.as_json:
            self.write(encode(value).decode())

    def line(self, text: str = "", colour: str | None = None, *, bold: bool = False) -> None:
        """A line for people, left out with `--json`."""
        if not self.as_json:
            self.write(self.styled(printable(text), colour, bold=bold))

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Columns for people, left out with `--json`. Numbers align right, and None is an empty cell."""
        if not self.as_json:
            heading, *body = layout(Table(headers, list(rows)))
            self.write("\n".join([self.styled(heading, bold=True), *body]))

    def styled(self, text: str, colour: str | None = None, *, bold: bool = False) -> str:
        return typer.style(text, fg=colour, bold=bold) if self._coloured and (colour or bold) else text

    def write(self, text: str) -> None:
        """A line as it is, so a user's text in it must be `printable` already."""
        self._stream.write(text + "\n")

    def flush(self) -> None:
        self._stream.flush()
