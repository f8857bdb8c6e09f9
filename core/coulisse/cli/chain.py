"""`coulisse chain`: a class's series, each with its reference and limits."""

from typing import Annotated

import typer

from coulisse.cli.asking import answering
from coulisse.cli.assumptions import PricesOption, RateOption, VolOption, assume, typed_prices
from coulisse.cli.exporting import export
from coulisse.cli.file_options import FileFlags, MarketOption, with_file_options
from coulisse.cli.loading import Feeder
from coulisse.cli.options import ClassArgument, ConfigOption, CsvOption, JsonOption, OnOption, TraceOption
from coulisse.cli.situation import load_files
from coulisse.cli.starting import quiet_engine
from coulisse.desk.arguments import month_of
from coulisse.desk.driving import ask
from coulisse.errors import ConfigError
from coulisse.messages.queries import AnswerChain
from coulisse.text.answers import table_of


@with_file_options
def chain(
    code: ClassArgument,
    month: Annotated[str | None, typer.Argument(metavar="MONTH", help="Only this month, as YYYYMM.")] = None,
    market: MarketOption = None,
    price: PricesOption = None,
    vol: VolOption = None,
    rate: RateOption = None,
    on: OnOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
    *,
    flags: FileFlags,
) -> None:
    """Print a class's chain with its limits, from a price and a volatility or from files of prices."""
    if not (market or price):
        raise ConfigError("give the underlying's --price (with --vol for options), or --market FILE")
    month, files = month and month_of(month), market or []
    with answering(as_json, csv) as printer:
        prices, feeder = typed_prices(price), Feeder(quiet_engine(config, trace_hooks=trace_hooks))
        load_files(feeder, flags.resolve(files), on, symbol=code, spot=prices.get(""))
        assume(feeder.engine, code, month, prices, vol, rate)
        answer = ask(feeder.engine, {"type": "query.chain", "class": code, "month": month}, AnswerChain)
        if not export(csv, table_of(answer), files):
            printer.answer(answer)
        if answer.series and not any(row.limits for row in answer.series):
            feeder.tell("no series has a reference: options need --vol, or a file of their prices")
    feeder.finish()
