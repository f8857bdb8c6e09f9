"""What the commands that read files share: their options, and the feeding of an engine."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coulisse import logs
from coulisse.config.deployment import load_config
from coulisse.engine import Engine, Outcome
from coulisse.errors import ConfigError
from coulisse.files import CsvExport, Entry, FileOptions, Reader
from coulisse.messages.events import MessageInvalid
from coulisse.plugins.host import Host
from coulisse.text.tables import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_PANEL = "What a file cannot tell (write FILE=VALUE to mean one file only)"
_OPTIONS = {
    "on": ("DATE", "The day (YYYY-MM-DD) or Paris time (YYYY-MM-DDTHH:MM) of rows that have none."),
    "symbol": ("S", "The underlying, class or instrument of a file that names none."),
    "spot": ("PRICE", "The underlying's price that goes with an option chain."),
    "timezone": ("ZONE", "The zone of times that have no offset, such as UTC. The default is Paris."),
    "account": ("NAME", "The account of rows that name none."),
    "kind": ("KIND", "prices, closes, chain, rates, dividends, series, trades, fills, orders or positions."),
    "dates": ("dmy|mdy", "Whether the day or the month comes first in 03/04/2025."),
    "decimal": ("point|comma", "The decimal mark, which settles 1,234."),
    "sheet": ("NAME", "The workbook's sheet."),
    "column": ("ROLE=HEADER", "The column that has a role, such as price=Mid. ROLE= leaves a role out."),
}
MarketOption = Annotated[
    list[str] | None,
    typer.Option("--market", "-m", metavar="FILE", help="A file of market data. Repeat it for each file."),
]


class FileFlags:
    """The file options as they were typed, each for all files or for one."""

    def __init__(self, typed: Mapping[str, Any] | None = None) -> None:
        self._typed = typed or {}

    def resolve(self, files: Sequence[str], last_kind: str | None = None) -> list[tuple[str, FileOptions]]:
        """Each file with its own options. `last_kind` is what the command knows its last file to be."""
        for name, target, value in self._split():
            if target and not any(target in (file, Path(file).name) for file in files):
                raise ConfigError(f"--{name} {target}={value}: {target} is not among the files")
        resolved = []
        for file in files:  # before anything is written
            if file != "-" and (Path(file).is_dir() or not os.access(file, os.R_OK)):
                raise ConfigError(f"cannot read {file}: there is no such file, or no right to read it")
        for number, file in enumerate(files, 1):
            known = {"kind": last_kind} if last_kind and number == len(files) else {}
            given = self._given("") | known | self._given(Path(file).name) | self._given(file)
            resolved.append((file, FileOptions.of(given | {"columns": self._columns()})))
        return resolved

    def shared(self) -> FileOptions:
        """The options that are for all files."""
        return FileOptions.of(self._given(""))

    def _given(self, target: str) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for name, meant, value in self._split():
            if meant == target and given.setdefault(name, value) != value:
                raise ConfigError(f"--{name} is given twice: write --{name} FILE=VALUE for each file")
        return given

    def _split(self) -> Iterator[tuple[str, str, str]]:
        for name in _OPTIONS.keys() - {"column"}:
            typed = self._typed.get(name)
            for text in typed if isinstance(typed, list) else [] if typed is None else [str(typed)]:
                target, _, value = text.rpartition("=")
                yield name, target, value

    def _columns(self) -> dict[str, str]:
        columns = {}
        for text in self._typed.get("column") or ():
            role, equals, columns[role] = text.partition("=")
            if not equals:
                raise ConfigError(f"--column takes ROLE=HEADER, such as price=Mid, not {text!r}")
        return columns


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the file options, which reach it as its keyword parameter `flags: FileFlags`.

    An option that the command declares itself, such as `on`, stays its own and serves the files too.
    """
    own = {name: part for name, part in inspect.signature(command).parameters.items() if name != "flags"}
    shared: dict[str, Any] = {}
    for name, (metavar, text) in _OPTIONS.items():
        option = typer.Option(f"--{name}", metavar=metavar, help=text, rich_help_panel=_PANEL)
        shared[name] = Annotated[list[str] | None, option]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in shared.items()
        if name not in own
    ]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(**{name: given[name] for name in own if name in given}, flags=FileFlags(given))

    parameters = [*own.values(), *added]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {part.name: part.annotation for part in parameters}
    return run


def start_engine(config: str, *, trace_hooks: bool = False) -> Engine:
    """An engine that keeps its state in memory, and whose clock the messages move."""
    logs.configure()
    host = Host(load_config(config))
    if trace_hooks:
        logs.trace_hooks(host)
    return Engine(host)


def open_export(
    path: Path | None, headers: Sequence[str], inputs: Iterable[str]
) -> AbstractContextManager[CsvExport | None]:
    """The file of `--csv`, if it is given. It must not replace one of the inputs."""
    if path is None:
        return nullcontext()
    if path.is_file() and any(Path(file).is_file() and path.samefile(file) for file in inputs):
        raise ConfigError(f"--csv {path} would overwrite a file that is to be read")
    return CsvExport(path, headers)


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
