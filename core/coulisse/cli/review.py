"""`coulisse review`: would a trade ordinarily stand, or is it outside the range?"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from msgspec import Struct

from coulisse.cli.exporting import open_export
from coulisse.cli.file_options import FileFlags, MarketOption, with_file_options
from coulisse.cli.loading import Feeder
from coulisse.cli.options import ConfigOption, CsvOption, JsonOption
from coulisse.cli.render import Printer, describe
from coulisse.cli.starting import start_engine
from coulisse.errors import ConfigError, InvalidMessage
from coulisse.files import Entry
from coulisse.files.schedule import moment_on
from coulisse.messages.events import Event, MessageInvalid
from coulisse.messages.inputs import AdjustPosition, Trade
from coulisse.messages.queries import AnswerTradeReview, QueryTradeReview

_HEADERS = ("place", "ts", "instrument", "price", "verdict", "reference", "low", "high", "status", "text")
_MOST_HELD = 10_000


class Summary(Struct, tag="review.summary", tag_field="type"):
    within_range: int
    outside_range: int
    unanswered: int
    unreadable: int


@with_file_options
def review(
    subject: Annotated[
        str, typer.Argument(metavar="INSTRUMENT|FILE", help="One trade's instrument, or a file of trades.")
    ],
    more: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="More market data.")] = None,
    price: Annotated[str | None, typer.Option(metavar="P", help="The one trade's price.")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="P", help="The reference price just before it.")
    ] = None,
    market: MarketOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    *,
    flags: FileFlags,
) -> None:
    """Say whether a trade, or each trade of a file, lies in the range within which it ordinarily stands."""
    feeder = Feeder(start_engine(config))
    files = [*(market or ()), *(more or ())]
    if price is not None:
        entries = _one_trade(
            feeder, flags, files, {"instrument": subject, "price": price, "reference": reference}
        )
    elif reference is not None or not (subject == "-" or Path(subject).exists()):
        raise ConfigError(f"give a file of trades, or an instrument with --price; {subject} has none")
    else:
        files.append(subject)
        entries = feeder.reader.read(flags.resolve(files, last_kind="review"))
        entries = _before_own_print(_as_queries(entries, "stdin" if subject == "-" else subject))
    verdicts = Counter[str]()
    printer = None if str(csv) == "-" else Printer(as_json)
    with open_export(csv, _HEADERS, files) as export:
        for entry, outcome in feeder.run(entries):
            if isinstance(entry.message, QueryTradeReview) or isinstance(outcome.answer, MessageInvalid):
                verdict = _verdict(outcome.answer)
                verdicts[verdict] += 1
                if export:
                    export.write(_row(entry, outcome.answer, verdict))
                if printer:
                    _show(printer, entry, outcome.answer, alone=price is not None)
    if printer and price is None:
        summary = Summary(*(verdicts[verdict] for verdict in Summary.__struct_fields__))
        printer.record(summary)
        printer.line()
        printer.line(
            f"{summary.within_range} within the range, {summary.outside_range} outside it, "
            f"{summary.unanswered} with no answer.",
            bold=True,
        )
    feeder.finish()


def _one_trade(
    feeder: Feeder, flags: FileFlags, files: list[str], trade: dict[str, str | None]
) -> Iterator[Entry]:
    """At `--on`, and on the market data up to then; else after all of it, or now if there is none."""
    on = flags.shared().on
    when = None if on is None else moment_on(on, "request")
    try:
        query = feeder.engine.codec.convert_input({"type": "query.trade_review", **trade})
    except InvalidMessage as error:
        raise ConfigError(str(error)) from None
    for entry in feeder.reader.read(flags.resolve(files)):
        if when is not None and entry.at > when:
            break
        yield entry
    query.ts = when or feeder.engine.now or datetime.now(UTC)
    yield Entry("the trade", query)


def _as_queries(entries: Iterable[Entry], file: str) -> Iterator[Entry]:
    """A file of messages holds its trades as `trade` or `position.adjust`."""
    for entry in entries:
        if isinstance(trade := entry.message, Trade | AdjustPosition) and entry.place.startswith(f"{file}, "):
            legs = trade.legs if isinstance(trade, Trade) else None
            entry.message = QueryTradeReview(
                ts=trade.ts, instrument=trade.instrument, legs=legs, price=trade.price
            )
        yield entry


def _before_own_print(entries: Iterable[Entry]) -> Iterator[Entry]:
    """The market's data may hold the very trade under review, which must not be its own reference."""
    held: list[Entry] = []
    for entry in entries:
        if held and (entry.at != held[0].at or len(held) == _MOST_HELD):
            yield from held
            held = []
        if isinstance(query := entry.message, QueryTradeReview):
            own = next((n for n, other in enumerate(held) if _is_print_of(other, query)), len(held))
            yield from held[:own]
            yield entry
            yield from held[own : own + 1]
            del held[: own + 1]
        elif held or isinstance(entry.message, Trade):
            held.append(entry)
        else:
            yield entry
    yield from held


def _is_print_of(entry: Entry, query: QueryTradeReview) -> bool:
    trade = entry.message
    return isinstance(trade, Trade) and (trade.instrument, trade.legs, trade.price) == (
        query.instrument,
        query.legs,
        query.price,
    )


def _verdict(answer: Event) -> str:
    if isinstance(answer, AnswerTradeReview):
        return answer.verdict
    return "unreadable" if isinstance(answer, MessageInvalid) else "unanswered"


def _row(entry: Entry, answer: Event, verdict: str) -> list[object]:
    trade = [getattr(entry.message, field, None) for field in ("instrument", "price")]
    if not isinstance(answer, AnswerTradeReview):
        return [entry.place, answer.ts, *trade, verdict, *[None] * 4, getattr(answer, "text", None)]
    limits = answer.limits
    return [
        entry.place,
        answer.ts,
        *trade,
        verdict,
        limits.reference,
        limits.low,
        limits.high,
        limits.status,
        limits.rule,
    ]


def _show(printer: Printer, entry: Entry, answer: Event, *, alone: bool) -> None:
    if alone or printer.as_json:
        printer.answer(answer)
    elif isinstance(answer, MessageInvalid):
        printer.line(answer.text, "red")
    else:
        printer.line(
            f"{entry.place}: {describe(answer)}", None if _verdict(answer) == "within_range" else "yellow"
        )
