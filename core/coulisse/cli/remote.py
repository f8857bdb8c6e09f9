"""`send` and `watch`: a running service, from the shell."""

import asyncio
import contextlib
import re
import signal
import sys
import threading
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Annotated

import typer

from coulisse.cli.options import ConfigOption, JsonOption
from coulisse.errors import ConfigError, CoulisseError, InvalidMessage

if TYPE_CHECKING:
    from coulisse.cli.render import Printer
    from coulisse.client import Client, EventStream
    from coulisse.client.client import Message

TimeoutOption = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="How long to wait for each answer.")
]


def send(
    message: Annotated[
        list[str],
        typer.Argument(
            metavar="MESSAGE...", help='TYPE FIELD=VALUE..., a JSON object, or "-" for JSON lines.'
        ),
    ],
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    timeout: TimeoutOption = 5,
) -> None:
    """Send an order, a query or any other input to a running service, and print the answer."""
    from coulisse.cli.render import Printer
    from coulisse.client import Client
    from coulisse.client.words import parse_words

    client, printer = Client(config, timeout_seconds=timeout), Printer(as_json)
    if message == ["-"]:
        work = _send_lines(client, printer)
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


async def _send_lines(client: "Client", printer: "Printer") -> bool:
    """Each line waits for the last one's answer, so they keep their order across subjects and shards."""
    from coulisse.text.tables import printable

    usable = True
    async with client:
        async for number, line in _stdin_lines():
            try:
                usable &= await _show_replies(client, line, printer)
            except InvalidMessage as error:
                usable = False
                print(printable(f"coulisse: line {number}: {error}"), file=sys.stderr)
            except CoulisseError:
                print(f"coulisse: stopped at line {number}; later lines were not sent", file=sys.stderr)
                raise
    return usable


async def _stdin_lines() -> AsyncIterator[tuple[int, bytes]]:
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
            yield number, text


async def _show_replies(client: "Client", message: "Message", printer: "Printer") -> bool:
    """False if the service could not use the message."""
    from coulisse.cli.remote_replies import show_replies
    from coulisse.client import NoAnswer

    try:
        replies = await client.gather(message)
    except NoAnswer as error:
        show_replies(error.replies, printer, client.reader, complete=False)
        raise
    show_replies(replies, printer, client.reader, complete=True)
    return all(reply.type != "message.invalid" for reply in replies)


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
