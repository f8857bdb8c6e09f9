"""Feeding files to an engine, with notes and progress on stderr."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import typer

from coulisse.engine import Engine, Outcome
from coulisse.files import Entry, FileOptions, Reader
from coulisse.messages.events import MessageInvalid
from coulisse.text.tables import printable

if TYPE_CHECKING:
    from rich.progress import Progress


class Feeder:
    """Feeds files to an engine. Notes go to stderr, and so does a progress bar if that is a terminal."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.invalid = 0
        """How many inputs could not be used."""
        self.reader = Reader(engine, self.tell, self._show_progress if sys.stderr.isatty() else None)
        self._bar: Progress | None = None

    def feed(self, files: Iterable[tuple[str, FileOptions]]) -> Iterator[tuple[Entry, Outcome]]:
        """Run the files, merged by time, and give each entry with what came of it."""
        return self.run(self.reader.read(files))

    def run(self, entries: Iterable[Entry]) -> Iterator[tuple[Entry, Outcome]]:
        shares_terminal = sys.stdout.isatty()
        try:
            for entry in entries:
                outcome = entry.run(self.engine)
                self.engine.host.observe(outcome.recorded)
                self.invalid += isinstance(outcome.answer, MessageInvalid)
                if shares_terminal and outcome.events:
                    self.hide_progress()
                yield entry, outcome
        finally:
            self.hide_progress()

    def load(self, files: Iterable[tuple[str, FileOptions]]) -> None:
        """Run the files for the state that they leave. What cannot be read is reported on stderr."""
        for _, outcome in self.feed(files):
            if isinstance(outcome.answer, MessageInvalid):
                self.tell(outcome.answer.text)

    def finish(self) -> None:
        """Exit 1 if some input could not be used."""
        if self.invalid:
            self.tell(f"{self.invalid} {'input' if self.invalid == 1 else 'inputs'} could not be read")
            raise typer.Exit(1)

    def tell(self, text: str) -> None:
        self.hide_progress()
        print(f"coulisse: {printable(text)}", file=sys.stderr)

    def hide_progress(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _show_progress(self, task: str, done: int, total: int) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
            self._bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(printable(task), completed=done, total=total or None)
            self._bar.start()
        self._bar.update(
            self._bar.task_ids[0], description=printable(task), completed=done, total=total or None
        )
