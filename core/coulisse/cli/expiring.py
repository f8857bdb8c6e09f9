"""`coulisse expiring`: the coming expiries, and what they would bring at current prices."""

from decimal import Decimal
from typing import Annotated

import typer

from coulisse.cli.asking import answering
from coulisse.cli.assumptions import NamedPricesOption, number_option, typed_prices
from coulisse.cli.exporting import export
from coulisse.cli.file_options import FileFlags, MarketOption, with_file_options
from coulisse.cli.options import ConfigOption, CsvOption, JsonOption, OnOption, TraceOption
from coulisse.cli.situation import PositionsArgument, apply_prices, load_situation
from coulisse.cli.starting import quiet_engine
from coulisse.desk.arguments import fraction_of
from coulisse.desk.outlook import NEAR, outlook


@with_file_options
def expiring(
    files: PositionsArgument = None,
    days: Annotated[int, typer.Option(min=0, max=366, metavar="N", help="Calendar days to look ahead.")] = 7,
    market: MarketOption = None,
    price: NamedPricesOption = None,
    near: Annotated[
        Decimal, number_option("--near", "Mark a strike within this fraction of the price.", "F")
    ] = NEAR,
    on: OnOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
    *,
    flags: FileFlags,
) -> None:
    """Show what expires soon, each cut-off, and the cash, shares and futures that would result."""
    files, market = files or [], market or []
    with answering(as_json, csv) as printer:
        prices, near = typed_prices(price), fraction_of("--near", near)
        feeders = load_situation(quiet_engine(config, trace_hooks=trace_hooks), files, market, flags, on)
        engines = [feeder.engine for feeder in feeders]
        apply_prices(engines, prices)
        result = outlook(engines, days, near)
        if not export(csv, result.table(), [*files, *market]):
            printer.record(result)
            printer.parts(result.parts())
        if unpriced := {held.underlying for held in result.positions if held.outcome() == "no price"}:
            names = ", ".join(sorted(unpriced))
            feeders[0].tell(f"prices are missing on {names}: give --market FILE, or --price NAME=P")
    feeders[0].finish()
