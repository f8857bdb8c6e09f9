"""`coulisse adjust`: a corporate action's notice, previewed on positions."""

import json
from datetime import datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from coulisse.cli.asking import answering
from coulisse.cli.assumptions import NamedPricesOption, VolOption, number_option, typed_prices
from coulisse.cli.exporting import export
from coulisse.cli.file_options import FileFlags, MarketOption, with_file_options
from coulisse.cli.options import ConfigOption, CsvOption, JsonOption, TraceOption, parse_moment
from coulisse.cli.situation import PositionsArgument, apply_prices, load_situation, owner
from coulisse.cli.starting import quiet_engine
from coulisse.desk.driving import run
from coulisse.desk.preview import cum_day, notice_of, preview
from coulisse.errors import ConfigError, nearest
from coulisse.messages.inputs import RATIO_TERMS
from coulisse.messages.values import MAX_MESSAGE_BYTES


@with_file_options
def adjust(
    files: PositionsArgument = None,
    notice: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A `corporate_action` in JSON. Options outrank it.")
    ] = None,
    symbol: Annotated[str | None, typer.Option(metavar="S", help="The share, or a class on it.")] = None,
    action: Annotated[str | None, typer.Option(metavar="KIND", help=", ".join(RATIO_TERMS) + ".")] = None,
    effective: Annotated[
        datetime | None,
        typer.Option(metavar="DATE", parser=parse_moment, help="The first day ex the action."),
    ] = None,
    new: Annotated[int | None, typer.Option(metavar="N", help="New shares: 1 in 1 for 5.")] = None,
    held: Annotated[int | None, typer.Option(metavar="N", help="Shares held: 5 in 1 for 5.")] = None,
    subscription: Annotated[Decimal | None, number_option("--subscription", "A new share's price.")] = None,
    amount: Annotated[Decimal | None, number_option("--amount", "The special dividend.")] = None,
    ordinary: Annotated[Decimal | None, number_option("--ordinary", "An ordinary one of that day.")] = None,
    close: Annotated[
        Decimal | None, number_option("--close", "The cum price. The default is the latest.")
    ] = None,
    market: MarketOption = None,
    price: NamedPricesOption = None,
    vol: VolOption = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
    *,
    flags: FileFlags,
) -> None:
    """Preview a corporate action on positions: old beside new, with the equalisation."""
    files, market = files or [], market or []
    typed: dict[str, Any] = {"symbol": symbol, "kind": action, "effective": effective and effective.date()}
    typed |= {"new": new, "held": held, "price": subscription, "amount": amount, "ordinary": ordinary}
    with answering(as_json, csv) as printer:
        engine, prices = quiet_engine(config, trace_hooks=trace_hooks), typed_prices(price)
        message = notice_of(engine, _fields(notice, typed))
        eve = datetime.combine(cum_day(engine, message), time.min)
        feeders = load_situation(engine, files, market, flags, eve)
        engine = owner([feeder.engine for feeder in feeders], message.symbol)
        if vol is not None:
            run(engine, {"type": "model", "symbol": message.symbol, "vol": vol})
        apply_prices([engine], prices, settled=True)
        result = preview(engine, message, close)
        if not export(csv, result.table(), [*files, *market, *([str(notice)] if notice else [])]):
            printer.record(result)
            printer.parts(result.parts())
    feeders[0].finish()


def _fields(file: Path | None, typed: dict[str, Any]) -> dict[str, Any]:
    fields = ({} if file is None else _read(file)) | {k: v for k, v in typed.items() if v is not None}
    if typed["kind"] not in (None, *RATIO_TERMS):
        raise ConfigError(
            f"--action takes {', '.join(RATIO_TERMS)}; the nearest is `{nearest(typed['kind'], RATIO_TERMS)}`"
        )
    options = {
        "symbol": "--symbol",
        "kind": "--action",
        "effective": "--effective",
        "price": "--subscription",
    }
    terms = () if "final" in fields else RATIO_TERMS.get(str(fields.get("kind")), ())
    if missing := [name for name in ("symbol", "kind", "effective", *terms) if name not in fields]:
        names = ", ".join(options.get(name, f"--{name}") for name in missing)
        raise ConfigError(f"the notice needs {names}" + ("" if file else "; or give --notice FILE"))
    return fields


def _read(file: Path) -> dict[str, Any]:
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_MESSAGE_BYTES + 1)
        if len(data) > MAX_MESSAGE_BYTES:
            raise ConfigError(f"{file}: a notice may have {MAX_MESSAGE_BYTES} bytes at most")
        fields = json.loads(data, parse_float=Decimal)  # it reads a byte-order mark, and UTF-16
    except OSError as error:
        raise ConfigError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise ConfigError(f"{file} is not one JSON object: {error}") from None
    if not isinstance(fields, dict) or fields.get("type", "corporate_action") != "corporate_action":
        raise ConfigError(f"{file} must hold one object, a `corporate_action`")
    return fields
