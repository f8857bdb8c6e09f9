"""`send` and `watch`: a running service, from the shell."""

import asyncio
import contextlib
import re
import signal
import sys
import threading
from collections.abc import AsyncIterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from coulisse.cli.file_options import FileFlags, with_file_options
from coulisse.cli.options import ConfigOption, JsonOption
from coulisse.errors import ConfigError, CoulisseError, InvalidMessage

if TYPE_CHECKING:
    from coulisse.cli.render import Printer
    from coulisse.client import Client, EventStream
    from coulisse.client.client import Message
    from coulisse.config.deployment import Config

TimeoutOption = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="How long to wait for each answer.")
]


@with_file_options
def send(
    message: Annotated[
        list[str] | None,
        typer.Argument(metavar="MESSAGE", help='TYPE FIELD=VALUE..., a JSON object, or "-" for JSON lines.'),
    ] = None,
    files: Annotated[
        list[str] | None,
        typer.Option("--file", metavar="FILE", help="Send a file's rows instead. Repeat it for each file."),
    ] = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    timeout: TimeoutOption = 5,
    *,
    flags: FileFlags,
) -> None:
    """Send an order, a query or any other input to a running service, and print the answer."""
    from coulisse.cli.render import Printer
    from coulisse.client import Client
    from coulisse.client.words import parse_words

    if bool(message) == bool(files):
        raise ConfigError("give either a MESSAGE or --file FILE")
    if message and (idle := flags.names()):
        raise ConfigError(f"{idle[0]} goes with --file; a message takes FIELD=VALUE")
    client, printer = Client(config, timeout_seconds=timeout), Printer(as_json)
    if not message:
        work = _send_each(client, _placed(_read_whole(client.config, files or [], flags)), printer)
    elif message == ["-"]:
        work = _send_each(client, _stdin_lines(), printer)
    elif message[0].lstrip().startswith("{"):
        if len(message) > 1:
            raise typer.BadParameter('give one JSON object, in quotes; for several, use "-" and stdin')
        work = _send_one(client, client.reader.input(message[0]), printer)
    else:
        work = _send_one(client, parse_words(message, client.reader), printer)
    if not asyncio.run(work):
        raise typer.Exit(1)


async def _send_one(client: "Client", message: "Message", printer: "Printer") -> bool:
    async with client:
        return await _show_replies(client, message, printer)


def _read_whole(config: "Config", files: Sequence[str], flags: FileFlags) -> list[tuple[str, "Message"]]:
    """What is sent cannot be taken back, so nothing is unless every row can be read."""
    from coulisse.cli.loading import Feeder
    from coulisse.engine import Engine
    from coulisse.plugins.host import Host

    feeder = Feeder(Engine(Host(config)))
    if not feeder.engine.host.contracts:
        raise ConfigError(f"{config.origin} enables no product, and --file needs those of the service")
    try:
        entries = list(feeder.reader.read(flags.resolve(files), timeless=True))
    finally:
        feeder.hide_progress()
    for name, kind in feeder.reader.inferred.items():
        if kind == "orders":  # fills and positions can have the same columns
            raise ConfigError(
                f"{name} looks like orders. To place them, give --kind orders; else give its kind"
            )
    if bad := [entry for entry in entries if entry.message is None]:
        for entry in bad:
            feeder.tell(f"{entry.place}: {entry.problem}")
        raise CoulisseError(f"nothing was sent, as {len(bad)} of the inputs could not be read")
    return [(entry.place, entry.message) for entry in entries if entry.message]


async def _placed(messages: Sequence[tuple[str, "Message"]]) -> AsyncIterator[tuple[str, "Message"]]:
    for placed in messages:
        yield placed


async def _send_each(
    client: "Client", messages: AsyncIterator[tuple[str, "Message"]], printer: "Printer"
) -> bool:
    """Each line waits for the last one's answer, so they keep their order across subjects and shards."""
    from coulisse.text.tables import printable

    usable = True
    async with client:
        async for place, message in messages:
            try:
                usable &= await _show_replies(client, message, printer, place)
            except InvalidMessage as error:
                usable = False
                print(printable(f"coulisse: {place}: {error}"), file=sys.stderr)
            except CoulisseError:
                print(printable(f"coulisse: stopped at {place}; later lines were not sent"), file=sys.stderr)
                raise
    return usable


async def _stdin_lines() -> AsyncIterator[tuple[str, bytes]]:
    """Read on a thread, so that the connection stays alive while a pipe is quiet."""
    from coulisse.messages.values import MAX_MESSAGE_BYTES

    loop = asyncio.get_running_loop()
    lines: asyncio.Queue[bytes] = asyncio.Queue()
    room = threading.Semaphore(64)

    def hand_over(line: bytes) -> None:
        room.acquire()
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(lines.put_nowait, line)

    def read() -> None:
        # A file of its own: Python cannot exit while a thread holds the lock of `sys.stdin`.
        with contextlib.suppress(OSError), open(0, "rb", closefd=False) as stdin:
            while line := stdin.readline(MAX_MESSAGE_BYTES + 1):
                hand_over(line)
                while line and not line.endswith(b"\n"):  # the rest of a line that is too long
                    line = stdin.readline(MAX_MESSAGE_BYTES)
        hand_over(b"")

    threading.Thread(target=read, daemon=True).start()
    number = 0
    while line := await lines.get():
        room.release()
        number += 1
        if text := line.removeprefix(b"\xef\xbb\xbf").lstrip():
            yield f"line {number}", text


async def _show_replies(client: "Client", message: "Message", printer: "Printer", place: str = "") -> bool:
    """False if the service could not use the message, whose `place` then leads the answer's text."""
    from coulisse.cli.remote_replies import show_replies
    from coulisse.client import NoAnswer
    from coulisse.messages.events import MessageInvalid

    try:
        replies = await client.gather(message)
    except NoAnswer as error:
        show_replies(error.replies, printer, client.reader, complete=False)
        raise
    invalid = [reply for reply in replies if isinstance(reply, MessageInvalid)]
    for reply in invalid if place else ():
        reply.text = f"{place}: {reply.text}"
    show_replies(replies, printer, client.reader, complete=True)
    return not invalid


def watch(
    account: Annotated[str | None, typer.Option(help="Only this account's events.")] = None,
    after: Annotated[
        str | None,
        typer.Option(
            metavar="SEQ[,SEQ...]", help="Start after this seq, one for each shard. 0 is the start."
        ),
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many events.")] = None,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    timeout: TimeoutOption = 5,
) -> None:
    """Print a running service's events as they happen, with no gap, until Ctrl-C."""
    from coulisse.cli.render import Printer
    from coulisse.client import Client

    start: int | dict[int, int] | None = None
    if after is not None:
        if not re.fullmatch(r"[0-9]{1,18}(,[0-9]{1,18})*", after):
            raise typer.BadParameter("give a seq, or one for each shard, as in 120,87", param_hint="--after")
        start = dict(enumerate(map(int, after.split(",")))) if "," in after else int(after)
    client = Client(config, timeout_seconds=timeout)
    try:
        stream = client.events(account, after=start, on_shard=_tell_of_shard)
    except InvalidMessage as error:
        raise ConfigError(str(error)) from None
    with contextlib.suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(_watch(client, stream, Printer(as_json), count))


async def _watch(client: "Client", stream: "EventStream", printer: "Printer", count: int | None) -> None:
    from coulisse.cli.remote_replies import show_event
    from coulisse.cli.render import is_routine

    if (task := asyncio.current_task()) and sys.platform != "win32":
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    async with client, stream:
        print(f"Watching {client.config.name} after seq {_position(stream)}.", file=sys.stderr)
        shown = 0
        try:
            async for event in stream:
                show_event(event, printer)
                printer.flush()
                shown += printer.as_json or not is_routine(event)
                if shown == count:
                    break
        finally:
            print(f"To go on from here: --after {_position(stream)}", file=sys.stderr)


def _position(stream: "EventStream") -> str:
    return ",".join(str(stream.position[shard]) for shard in sorted(stream.position))


def _tell_of_shard(shard: int, answers: bool) -> None:
    news = "is back" if answers else "does not answer; its events will follow when it does"
    print(f"Shard {shard} {news}.", file=sys.stderr)
