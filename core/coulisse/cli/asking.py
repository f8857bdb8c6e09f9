"""The output of a command that puts a question. A shell query waits for every import here."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coulisse.cli.render import Printer
from coulisse.desk.results import QueryRefused
from coulisse.errors import ConfigError, InvalidMessage


@contextmanager
def answering(as_json: bool, csv: Path | None = None) -> Iterator[Printer]:
    """A printer. A question that has no answer came from the command line, so it is wrong usage."""
    if as_json and str(csv) == "-":
        raise ConfigError("--json and `--csv -` cannot both have stdout")
    printer = Printer(as_json)
    try:
        yield printer
    except QueryRefused as refusal:
        printer.record(refusal.answer)
        raise ConfigError(str(refusal)) from None
    except InvalidMessage as error:
        raise ConfigError(str(error)) from None
