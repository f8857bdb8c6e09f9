"""`coulisse reconcile`: our positions against the clearer's."""

import itertools
from collections.abc import Iterable
from typing import Annotated

import typer
from msgspec import Struct, structs

from coulisse.cli.exporting import open_export
from coulisse.cli.file_options import FileFlags, with_file_options
from coulisse.cli.loading import Feeder
from coulisse.cli.options import ConfigOption, CsvOption, JsonOption
from coulisse.cli.render import Printer
from coulisse.cli.starting import journal_engines, start_engine
from coulisse.config.defaults import DEFAULT_ACCOUNT
from coulisse.config.deployment import Config
from coulisse.desk.driving import all_positions
from coulisse.engine import Engine
from coulisse.errors import ConfigError, CoulisseError, InvalidMessage
from coulisse.files import Entry, FileOptions
from coulisse.files.breaks import Break, Reconciliation, compare, implied_versions
from coulisse.messages.events import MessageInvalid
from coulisse.messages.inputs import AddSeries, AdjustPosition, SetPosition
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.queries import PositionRow

EXIT_BREAKS = 3
Files = list[tuple[str, FileOptions]]


class Summary(Struct, tag="reconcile.summary", tag_field="type"):
    matched: int
    breaks: int
    unreadable: int


@with_file_options
def reconcile(
    clearer: Annotated[str, typer.Argument(metavar="CLEARER", help="The clearer's file of positions.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="More of our files.")] = None,
    ours: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="Our positions, fills or messages. The default is the service's journal."
        ),
    ] = None,
    rename: Annotated[
        list[str] | None,
        typer.Option(metavar="THEIRS=OURS", help="Our name for one of the clearer's accounts."),
    ] = None,
    net: Annotated[bool, typer.Option("--net", help="Compare the sums over all accounts.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 3 if there is a break.")] = False,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    *,
    flags: FileFlags,
) -> None:
    """Compare our positions with the clearer's file, and show the breaks."""
    feeder = Feeder(start_engine(config))
    files = [*(ours or ()), *(more or ()), clearer]
    *own_files, (_, options) = flags.resolve(files, last_kind="positions")
    options = structs.replace(options, accounts=_renamed(rename or []))
    held = _from_files(feeder, own_files) if own_files else _from_journal(feeder.engine.host.config)
    if feeder.invalid and not held:
        raise CoulisseError("nothing is compared, as none of our positions could be read")
    stated = _statement(feeder, clearer, options)
    if not net and any({row.account for row in side} == {DEFAULT_ACCOUNT} for side in (held, stated)):
        feeder.tell("one side names no account, so the sums over all accounts are compared")
        net = True
    if options.account is not None and not net:
        held = [row for row in held if row.account in {options.account, *(row.account for row in stated)}]
    result = compare(held, _with_our_versions(feeder, held, stated), net=net)
    with open_export(csv, Break.__struct_fields__, files) as export:
        if export:
            for found in result.breaks:
                export.write(structs.astuple(found))
    if str(csv) != "-":
        _show(Printer(as_json), result, feeder.invalid)
    feeder.finish()
    if strict and result.breaks:
        raise typer.Exit(EXIT_BREAKS)


def _with_our_versions(
    feeder: Feeder, held: list[PositionRow], stated: list[PositionRow]
) -> list[PositionRow]:
    implied = implied_versions(held, stated)
    for theirs, ours in implied.items():
        feeder.tell(f"the clearer's {theirs} is taken as {ours}, our only series of that month and strike")
    return [structs.replace(row, instrument=implied.get(row.instrument, row.instrument)) for row in stated]


def _renamed(pairs: list[str]) -> dict[str, str]:
    split = [pair.rpartition("=") for pair in pairs]
    for theirs, equals, ours in split:
        if not (theirs and ours):
            raise ConfigError(f"--rename takes THEIRS=OURS, not {theirs + equals + ours!r}")
    return {theirs: ours for theirs, _, ours in split}


def _statement(feeder: Feeder, file: str, options: FileOptions) -> list[PositionRow]:
    entries, invalid = list(feeder.reader.read([(file, options)], timeless=True)), feeder.invalid
    stated = _folded(feeder, entries)
    if feeder.invalid > invalid and not stated:
        raise CoulisseError(f"nothing is compared, as {file} could not be read")
    if len({entry.at for entry in entries if isinstance(entry.message, SetPosition)}) > 1:
        raise CoulisseError(
            f"nothing is compared, as {file} has rows of several times. Give one statement, "
            "or add them all up with --column date= --column time="
        )
    return stated


def _from_files(feeder: Feeder, files: Files) -> list[PositionRow]:
    """Dated files run through the engine, so that orders fill and contracts expire. Others are summed."""
    entries = feeder.reader.read(files, timeless=True)
    head = []
    for entry in entries:
        head.append(entry)
        if entry.message and entry.message.ts:
            break
    else:
        return _folded(feeder, head)
    for entry in head:
        if entry.message:
            entry.message.ts = head[-1].at
    for _, outcome in feeder.run(itertools.chain(head, entries)):
        if isinstance(outcome.answer, MessageInvalid):
            feeder.tell(outcome.answer.text)
    return _positions(feeder.engine)


def _from_journal(config: Config) -> list[PositionRow]:
    return [row for engine in journal_engines(config) for row in _positions(engine)]


def _positions(engine: Engine) -> list[PositionRow]:
    return [] if engine.now is None else all_positions(engine)


def _folded(feeder: Feeder, entries: Iterable[Entry]) -> list[PositionRow]:
    """With no engine, so that a class that is not enabled shows as a break too."""
    lots: dict[tuple[str, str], int] = {}
    for entry in entries:
        message = entry.message
        try:
            if isinstance(message, SetPosition | AdjustPosition):
                key = message.account, str(parse_instrument(message.instrument))
                lots[key] = message.qty + (lots.get(key, 0) if isinstance(message, AdjustPosition) else 0)
            elif not isinstance(message, AddSeries):
                raise InvalidMessage(entry.problem or "it is not a position, and has no date on which to run")
        except InvalidMessage as problem:
            feeder.invalid += 1
            feeder.tell(f"{entry.place}: {problem}")
    return [PositionRow(account, instrument, qty) for (account, instrument), qty in lots.items()]


def _show(printer: Printer, result: Reconciliation, unreadable: int) -> None:
    for found in result.breaks:
        printer.record(found)
    printer.record(Summary(result.matched, len(result.breaks), unreadable))
    if result.breaks:
        printer.table(
            ("Account", "Instrument", "Ours", "Clearer", "Difference"), map(structs.astuple, result.breaks)
        )
        printer.line()
    doubt = f" {unreadable} could not be read, and may hide or cause a break." if unreadable else ""
    printer.line(f"Breaks: {len(result.breaks)}. Positions that agree: {result.matched}.{doubt}", bold=True)
