"""The options by which a command is told what a file cannot tell."""

import functools
import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coulisse.errors import ConfigError

if TYPE_CHECKING:
    from coulisse.files import FileOptions

_PANEL = "What a file cannot tell (write FILE=VALUE to mean one file only)"
_OPTIONS = {
    "on": ("DATE", "The day (YYYY-MM-DD) or Paris time (YYYY-MM-DDTHH:MM) of rows that have none."),
    "symbol": ("S", "The underlying, class or instrument of a file that names none."),
    "spot": ("PRICE", "The underlying's price that goes with an option chain."),
    "timezone": ("ZONE", "The zone of times that have no offset, such as UTC. The default is Paris."),
    "account": ("NAME", "The account of rows that name none."),
    "kind": (
        "KIND",
        "prices, closes, chain, rates, dividends, series, trades, fills, orders, positions, "
        "review or messages.",
    ),
    "dates": ("dmy|mdy", "Whether the day or the month comes first in 03/04/2025."),
    "decimal": ("point|comma", "The decimal mark, which settles 1,234."),
    "sheet": ("NAME", "The workbook's sheet."),
    "column": ("ROLE=HEADER", "The column that has a role, such as price=Mid. ROLE= leaves a role out."),
}
MarketOption = Annotated[
    list[str] | None,
    typer.Option("--market", "-m", metavar="FILE", help="A file of market data. Repeat it for each file."),
]


def _checked(given: Mapping[str, Any]) -> "FileOptions":
    from coulisse.files import FileOptions  # late, as `send` with no file must start quickly

    return FileOptions.of(given)


class FileFlags:
    """The file options as they were typed, each for all files or for one."""

    def __init__(self, typed: Mapping[str, Any] | None = None) -> None:
        self._typed = typed or {}

    def names(self) -> list[str]:
        return [f"--{name}" for name in _OPTIONS if self._typed.get(name)]

    def resolve(self, files: Sequence[str], last_kind: str | None = None) -> list[tuple[str, "FileOptions"]]:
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
            resolved.append((file, _checked(given | {"columns": self._columns()})))
        return resolved

    def shared(self) -> "FileOptions":
        """The options that are for all files."""
        return _checked(self._given(""))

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
