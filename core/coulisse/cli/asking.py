"""What the commands that put a question to an engine share. A shell query waits for every import here."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from coulisse.cli.render import Printer
from coulisse.config.deployment import load_config
from coulisse.desk.driving import UnobservedHost
from coulisse.desk.results import QueryRefused
from coulisse.engine import Engine
from coulisse.errors import ConfigError, InvalidMessage
from coulisse.text.tables import Table


def quiet_engine(config: str, *, trace_hooks: bool) -> Engine:
    """An engine for questions. Nothing that it does has happened, so no observer hears of it."""
    host = UnobservedHost(load_config(config))
    if trace_hooks:
        from coulisse import logs  # late, as structlog takes longer to import than a query takes to answer

        logs.configure()
        logs.trace_hooks(host)
    return Engine(host)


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


def export(csv: Path | None, table: Table, inputs: Iterable[str] = ()) -> bool:
    """Write the table where `--csv` says. True if that is stdout, which then gets nothing else."""
    if csv is None:
        return False
    from coulisse.cli.loading import open_export  # late, as it brings the whole reader

    with open_export(csv, [header.lower().replace(" ", "_") for header in table.headers], inputs) as file:
        assert file is not None
        for row in table.rows:
            file.write(row)
    return str(csv) == "-"
