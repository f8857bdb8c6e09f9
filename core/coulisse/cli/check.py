"""`coulisse check`: the shadow run. Which of these orders would be refused, and why?"""

from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Annotated

import typer
from msgspec import Struct, structs

from coulisse.cli.assumptions import RateOption, VolOption
from coulisse.cli.exporting import open_export
from coulisse.cli.file_options import FileFlags, MarketOption, with_file_options
from coulisse.cli.loading import Feeder
from coulisse.cli.options import ConfigOption, CsvOption, JsonOption, TraceOption
from coulisse.cli.render import Printer, describe
from coulisse.cli.starting import start_engine
from coulisse.engine import Engine, Outcome
from coulisse.errors import ConfigError
from coulisse.files import Entry
from coulisse.messages import events as ev
from coulisse.messages.inputs import AmendOrder, CancelOrder, Input, MassQuote, NewOrder, SetModel
from coulisse.messages.instrument import class_of

_FIELDS = ("ts", "account", "id", "instrument", "side", "qty", "price")
_HEADERS = ("place", *_FIELDS, "verdict", "reason", "reference", "min_sell", "max_buy", "text")
_REQUESTS = (NewOrder, AmendOrder, CancelOrder)


class Summary(Struct, tag="check.summary", tag_field="type"):
    """`warned` are among the `accepted`. A request that repeats an earlier one is counted again."""

    accepted: int = 0
    refused: int = 0
    warned: int = 0
    unreadable: int = 0
    reasons: dict[str, int] = {}


@with_file_options
def check(
    orders: Annotated[str, typer.Argument(metavar="ORDERS", help='The file of orders; "-" is stdin.')],
    more: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="More market data.")] = None,
    market: MarketOption = None,
    vol: VolOption = None,
    rate: RateOption = None,
    show_all: Annotated[bool, typer.Option("--all", help="List the accepted orders too.")] = False,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
    *,
    flags: FileFlags,
) -> None:
    """Say which of a file's orders would be refused, and why. Nothing is sent anywhere."""
    feeder = Feeder(start_engine(config, trace_hooks=trace_hooks))
    files = [*(market or ()), *(more or ()), orders]
    summary, reasons = Summary(), Counter[str]()
    printer = None if str(csv) == "-" else Printer(as_json)
    entries = feeder.reader.read(flags.resolve(files, last_kind="orders"))
    if (vol, rate) != (None, None):
        entries = _with_model(feeder.engine, entries, _typed_model(vol, rate))
    with open_export(csv, _HEADERS, files) as export:
        for entry, outcome in feeder.run(entries):
            for event in _decisions(entry, outcome):
                verdict, reason = _verdict(event)
                summary.accepted += verdict in ("accepted", "warned")
                summary.warned += verdict == "warned"
                reasons.update([reason] if verdict == "refused" else [])
                if export:
                    export.write(_row(entry, event, verdict, reason))
                if printer:
                    _show(printer, entry, event, verdict, reason, show_all)
    summary = structs.replace(
        summary, refused=reasons.total(), unreadable=feeder.invalid, reasons=dict(reasons.most_common())
    )
    if printer:
        _show_summary(printer, summary)
    feeder.finish()


def _typed_model(vol: Decimal | None, rate: Decimal | None) -> SetModel:
    try:
        return SetModel(symbol="", vol=vol, rate=rate)
    except ValueError as error:
        raise ConfigError(str(error)) from None


def _with_model(engine: Engine, entries: Iterable[Entry], model: SetModel) -> Iterator[Entry]:
    """Each underlying takes the model just before its first order, so that it outranks earlier files'."""
    modelled = set()
    for entry in entries:
        if entry.message is not None:
            for instrument in _instruments(entry.message):
                symbol = engine.underlying(class_of(instrument))
                if symbol is not None and symbol not in modelled:
                    modelled.add(symbol)
                    yield structs.replace(
                        entry, message=structs.replace(model, symbol=symbol, ts=entry.message.ts)
                    )
        yield entry


def _instruments(message: Input) -> list[str]:
    if isinstance(message, NewOrder):
        return [leg.instrument for leg in message.legs or ()] or [message.instrument or ""]
    return [quote.instrument for quote in message.quotes] if isinstance(message, MassQuote) else []


def _decisions(entry: Entry, outcome: Outcome) -> Iterator[ev.Event]:
    if isinstance(entry.message, _REQUESTS) or isinstance(outcome.answer, ev.MessageInvalid):
        yield outcome.answer
    elif isinstance(entry.message, MassQuote):
        sides: list[ev.Event] = [event for event in outcome.events if isinstance(event, ev.OrderDecision)]
        yield from sides or [outcome.answer]


def _verdict(event: ev.Event) -> tuple[str, str]:
    if isinstance(event, ev.MessageInvalid):
        return "unreadable", ""
    if event.type.endswith(".rejected"):
        return "refused", str(getattr(event, "reason", ""))
    warnings = getattr(event, "warnings", ())
    return "warned" if warnings else "accepted", " ".join(warnings)


def _row(entry: Entry, event: ev.Event, verdict: str, reason: str) -> list[object]:
    limits = getattr(event, "limits", None)
    bounds: list[Decimal | None] = (
        [limits.reference, limits.min_sell, limits.max_buy] if limits else [None] * 3
    )
    fields = [getattr(event, field, None) for field in _FIELDS]
    return [entry.place, *fields, verdict, reason, *bounds, getattr(event, "text", None)]


def _show(printer: Printer, entry: Entry, event: ev.Event, verdict: str, reason: str, show_all: bool) -> None:
    printer.record(event)
    if isinstance(event, ev.MessageInvalid):
        printer.line(event.text, "red")
    elif show_all or verdict != "accepted":
        printer.line(f"{entry.place}: {verdict}: {describe(event)}", "yellow" if reason else "green")
    printer.flush()


def _show_summary(printer: Printer, summary: Summary) -> None:
    printer.record(summary)
    warned = f" ({summary.warned} with a warning)" if summary.warned else ""
    unreadable = f", {summary.unreadable} could not be read" if summary.unreadable else ""
    printer.line()
    printer.line(
        f"{summary.accepted + summary.refused} checked: {summary.accepted} would pass{warned}, "
        f"{summary.refused} would be refused{unreadable}.",
        bold=True,
    )
    if summary.reasons:
        printer.table(("Reason", "Refused"), summary.reasons.items())
