"""`coulisse classes`, `expiries`, `strikes` and `limits`: one question each."""

from decimal import Decimal
from typing import Annotated

import typer

from coulisse.cli.asking import answering
from coulisse.cli.assumptions import PricesOption, RateOption, VolOption, assume, number_option, typed_prices
from coulisse.cli.exporting import export
from coulisse.cli.options import ClassArgument, ConfigOption, CsvOption, JsonOption, OnOption, TraceOption
from coulisse.cli.starting import quiet_engine
from coulisse.desk.arguments import moment_of, month_of
from coulisse.desk.driving import ask
from coulisse.errors import ConfigError
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.queries import AnswerClasses, AnswerExpiries, AnswerLimits, AnswerStrikes
from coulisse.text.answers import table_of
from coulisse.text.tables import Table


def classes(
    search: Annotated[
        str, typer.Argument(metavar="TEXT", help="Only those with this in their code, name or underlying.")
    ] = "",
    plugin: Annotated[str | None, typer.Option(metavar="NAME", help="Only this plugin's.")] = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
) -> None:
    """List the enabled classes."""
    with answering(as_json, csv) as printer:
        engine = quiet_engine(config, trace_hooks=trace_hooks)
        answer = ask(engine, {"type": "query.classes", "plugin": plugin}, AnswerClasses)
        wanted = search.casefold()
        answer.classes = [
            c for c in answer.classes if wanted in f"{c.code} {c.name} {c.underlying}".casefold()
        ]
        if not export(csv, table_of(answer)):
            printer.answer(answer)


def expiries(
    code: ClassArgument,
    on: OnOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
) -> None:
    """List a class's open months, each with its last trading day."""
    with answering(as_json, csv) as printer:
        query = {"type": "query.expiries", "ts": moment_of(on), "class": code}
        answer = ask(quiet_engine(config, trace_hooks=trace_hooks), query, AnswerExpiries)
        if not export(csv, table_of(answer)):
            printer.answer(answer)


def strikes(
    code: ClassArgument,
    month: Annotated[str, typer.Argument(metavar="MONTH", help="The contract month, as YYYYMM.")],
    price: Annotated[Decimal, number_option("--price", "The underlying's price.")],
    on: OnOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
) -> None:
    """List the strikes that the exchange's policy gives a month at a price."""
    with answering(as_json, csv) as printer:
        query = {"type": "query.strikes", "ts": moment_of(on), "class": code, "month": month_of(month)}
        answer = ask(quiet_engine(config, trace_hooks=trace_hooks), query | {"price": price}, AnswerStrikes)
        rows = [(answer.code, answer.month, strike) for strike in answer.strikes]
        if not export(csv, Table(("Class", "Month", "Strike"), rows)):
            printer.answer(answer)


def limits(
    instrument: Annotated[
        str, typer.Argument(metavar="INSTRUMENT", help="Such as FCE-202606 or TO1-202606-C-36.")
    ],
    reference: Annotated[
        Decimal | None, number_option("--reference", "The instrument's reference price.")
    ] = None,
    price: PricesOption = None,
    vol: VolOption = None,
    rate: RateOption = None,
    on: OnOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    trace_hooks: TraceOption = False,
) -> None:
    """Show an instrument's price limits and their working, around a reference or a model's value."""
    if reference is None and not price:
        raise ConfigError("give --reference P, or the underlying's --price (with --vol for an option)")
    with answering(as_json) as printer:
        engine = quiet_engine(config, trace_hooks=trace_hooks)
        engine.advance(moment_of(on))
        if price:
            series = parse_instrument(instrument)
            assume(engine, series.code, series.month, typed_prices(price), vol, rate)
        query = {"type": "query.limits", "instrument": instrument, "reference": reference}
        printer.answer(ask(engine, query, AnswerLimits))
