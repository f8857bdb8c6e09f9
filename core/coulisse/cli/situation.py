"""The positions and prices that a look-ahead starts from: files, or the service's journal."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated

import typer
from msgspec.structs import replace

from coulisse.cli.assumptions import named_price
from coulisse.cli.file_options import FileFlags
from coulisse.cli.loading import Feeder
from coulisse.cli.starting import journal_engines
from coulisse.desk.driving import copy_of, run
from coulisse.desk.loading import run_until
from coulisse.engine import Engine, shard_of
from coulisse.errors import InvalidMessage
from coulisse.files import FileOptions
from coulisse.messages.events import MessageInvalid
from coulisse.messages.instrument import class_of

PositionsArgument = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE", help="Positions, fills or messages. The default is the service's journal."
    ),
]


def load_files(
    feeder: Feeder,
    files: Iterable[tuple[str, FileOptions]],
    on: datetime | None,
    *,
    symbol: str | None = None,
    spot: Decimal | None = None,
) -> None:
    """Bring the feeder's engine to `on`. `symbol` and `spot` serve a file that has none of its own."""
    known = [
        (file, replace(own, on=own.on or on, symbol=own.symbol or symbol, spot=own.spot or spot))
        for file, own in files
    ]
    entries = feeder.reader.read(known, timeless=True)
    try:
        for outcome in run_until(feeder.engine, entries, on, feeder.tell):
            if isinstance(outcome.answer, MessageInvalid):
                feeder.invalid += 1
                feeder.tell(outcome.answer.text)
    finally:
        feeder.hide_progress()


def load_situation(
    engine: Engine, positions: Sequence[str], market: Sequence[str], flags: FileFlags, on: datetime | None
) -> list[Feeder]:
    """One feeder on `engine` with the files; with no file of positions, one for each shard of the journal."""
    advice = "give a file of positions, or a service's --config."
    engines = [engine] if positions else map(copy_of, journal_engines(engine.host.config, advice))
    feeders = [Feeder(each) for each in engines]
    clocks = [feeder.engine.now for feeder in feeders if feeder.engine.now is not None]
    for feeder in feeders:
        if clocks:  # a quiet shard's clock lags
            feeder.engine.advance(max(clocks))
        load_files(feeder, flags.resolve([*market, *positions]), on)
    return feeders


def owner(engines: Sequence[Engine], name: str) -> Engine:
    """The shard that has this symbol or instrument. Any shard can say that it is unknown."""
    underlying = engines[0].underlying(class_of(name))
    return engines[shard_of(underlying or "", len(engines))]


def apply_prices(engines: Sequence[Engine], prices: dict[str, Decimal], *, settled: bool = False) -> None:
    if "" in prices:
        raise InvalidMessage(f"say what each price is of: --price NAME={prices['']}")
    for name in sorted(prices, key=lambda name: name.count("-")):
        run(owner(engines, name), named_price(name, prices[name], settled=settled))
