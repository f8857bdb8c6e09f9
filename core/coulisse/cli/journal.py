"""`coulisse journal`."""

import contextlib
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coulisse.cli.options import ConfigOption, JsonOption, parse_moment

if TYPE_CHECKING:
    from coulisse.config.deployment import Config
    from coulisse.journal.search import Found
    from coulisse.messages.codec import Codec

COLUMNS = (
    *("ts", "shard", "seq", "type", "account", "id", "instrument", "side", "qty", "price", "reason"),
    *("amount", "currency", "shares", "value_date"),
)
"""The CSV's columns. One more, `details`, holds the other fields as JSON."""


def _start_of(text: str) -> datetime:
    return parse_moment(
        text if len(text.strip()) > len("YYYY-MM-DD") else f"{parse_moment(text):%Y-%m-%d}T00:00"
    )


def _end_of(text: str) -> datetime:
    if len(text.strip()) > len("YYYY-MM-DD"):
        return parse_moment(text) + timedelta(microseconds=1)
    return parse_moment(f"{parse_moment(text):%Y-%m-%d}T23:59:59") + timedelta(seconds=1)


def journal(
    config: ConfigOption = "all",
    account: Annotated[str | None, typer.Option(help="Only this account's events.")] = None,
    id: Annotated[str | None, typer.Option(help="Only those of this order, instruction or notice.")] = None,
    types: Annotated[list[str] | None, typer.Option("--type", help="Only this type, or 'order.*'.")] = None,
    about: Annotated[str | None, typer.Option(help="Only those that name this instrument or class.")] = None,
    since: Annotated[
        datetime | None, typer.Option(metavar="DATE", parser=_start_of, help="From this day, or Paris time.")
    ] = None,
    until: Annotated[
        datetime | None, typer.Option(metavar="DATE", parser=_end_of, help="Up to and including this one.")
    ] = None,
    after_seq: Annotated[int, typer.Option(min=0, help="Only what follows this `seq`.")] = 0,
    last: Annotated[int | None, typer.Option(min=1, max=10**7, help="Only the last so many.")] = None,
    shard: Annotated[str | None, typer.Option(metavar="I", help="Only this shard's journal.")] = None,
    routine: Annotated[bool, typer.Option("--routine", help="Show bookkeeping too, as --json does.")] = False,
    as_json: JsonOption = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the events to this file.")] = None,
    verify: Annotated[bool, typer.Option("--verify", help="Check every record, and print no event.")] = False,
    carry_over: Annotated[
        bool, typer.Option("--carry-over", help="Print the inputs that give a new journal this one's state.")
    ] = False,
) -> None:
    """Search and export the events that `serve` recorded. It only reads, so the service may be running."""
    import asyncio

    from coulisse import logs
    from coulisse.config.deployment import load_config
    from coulisse.engine import Engine
    from coulisse.journal import journal_shards
    from coulisse.journal.search import Search, search_journals
    from coulisse.plugins.host import Host

    logs.configure()
    deployment = load_config(config)
    existing, count = asyncio.run(journal_shards(deployment))
    shards = existing if shard is None else [_one_shard(shard, count)]
    if carry_over:
        return _carry_over(deployment, range(count) if shard is None else shards, count)
    if verify:
        return asyncio.run(_verify(deployment, range(count) if shard is None else shards, count, as_json))
    search = Search(
        after_seq=after_seq, since=since, before=until, account=account, id=id, types=types or (), about=about
    )
    with contextlib.ExitStack() as stack:
        if csv is not None:
            show = _to_csv(csv, stack)
        elif as_json:
            show = _as_json
        else:
            codec = Engine(Host(deployment)).codec
            show = _for_people(codec, sharded=count > 1)
            if not (routine or types):
                search.without = {
                    name for name, kind in codec.events.items() if getattr(kind, "routine", False)
                }
        return asyncio.run(_show(search_journals(deployment, shards, count, search), last, show))


def _one_shard(text: str, count: int) -> int:
    for shard in range(count):
        if text in (str(shard), f"{shard}/{count}"):
            return shard
    raise typer.BadParameter(f"the journal has {count} shard(s), counted from 0", param_hint="--shard")


async def _show(events: "AsyncIterator[Found]", last: int | None, show: "Callable[[Found], None]") -> None:
    kept: deque[Found] = deque(maxlen=last)
    async for found in events:
        (show if last is None else kept.append)(found)
    for found in kept:
        show(found)


def _as_json(found: "Found") -> None:
    print(found.data.decode())


def _for_people(codec: "Codec", *, sharded: bool) -> "Callable[[Found], None]":
    from coulisse.cli.render import TYPE_WIDTH, Printer, colour_of, describe
    from coulisse.messages.values import in_paris

    printer = Printer()

    def show(found: "Found") -> None:
        number = f"{found.shard}:{found.seq}" if sharded else found.seq
        start = f"{number:>8}  {in_paris(found.ts):%Y-%m-%d %H:%M:%S}"
        if (event := codec.decode_event(found.data)) is None:
            printer.line(f"{start}  {found.data.decode()}")
        else:
            printer.line(f"{start}  {event.type:{TYPE_WIDTH}} {describe(event)}", colour_of(event))

    return show


def _to_csv(path: Path, stack: contextlib.ExitStack) -> "Callable[[Found], None]":
    import msgspec

    from coulisse.files.export import CsvExport

    with contextlib.suppress(OSError):
        if path.is_file() and _begins(path, b"SQLite format 3"):
            raise typer.BadParameter(f"{path} is a database, and may be a journal", param_hint="--csv")
    export = stack.enter_context(CsvExport(path, (*COLUMNS, "details")))

    def write(found: "Found") -> None:
        event = msgspec.json.decode(found.data)
        export.write([*(event.pop(column, None) for column in COLUMNS), event])

    return write


def _begins(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start


async def _verify(config: "Config", shards: Sequence[int], count: int, as_json: bool) -> None:
    from coulisse.cli.render import Printer
    from coulisse.journal import open_journal

    printer = Printer(as_json)
    for shard in shards:
        async with open_journal(config, shard, count) as opened:
            records, events = await opened.verify()
        printer.line(f"{opened.store.where}: {events} events in {records} records, all whole and in order")
        printer.record({"journal": opened.store.where, "shard": shard, "records": records, "events": events})


def _carry_over(config: "Config", shards: Sequence[int], count: int) -> None:
    from coulisse.cli.render import Printer
    from coulisse.journal import load_engine
    from coulisse.journal.carry import carry_over

    printer = Printer(as_json=True)
    for message in carry_over([load_engine(config, shard, count) for shard in shards]):
        printer.record(message)
