"""Shards' replies, as `send` shows them."""

from collections.abc import Sequence

import msgspec

from coulisse.cli.render import Printer
from coulisse.client import UnknownEvent
from coulisse.client.reader import MessageReader
from coulisse.client.replies import are_alike
from coulisse.messages.codec import EVENTS, encode
from coulisse.messages.events import Event
from coulisse.messages.queries import AnswerEvents


def show_replies(
    replies: Sequence[Event], printer: Printer, reader: MessageReader, *, complete: bool
) -> None:
    """People see the shards apart only where they differ, or where one is missing."""
    if complete and not printer.as_json and are_alike(replies):
        replies = replies[:1]
    for reply in replies:
        if len(replies) > 1 or not complete:
            printer.line(f"Shard {reply.shard}", bold=True)
        if printer.as_json:
            show_event(reply, printer)
        elif isinstance(reply, AnswerEvents) and reply.events:
            printer.events(map(reader.event, reply.events))
        elif type(reply) in EVENTS or not _show_rows(reply, printer):
            printer.answer(reply)
    printer.flush()


def show_event(event: Event, printer: Printer) -> None:
    if printer.as_json and isinstance(event, UnknownEvent):
        printer.record(event.fields)
    else:
        printer.event(event)


def _show_rows(reply: Event, printer: Printer) -> bool:
    """A plugin's answer that holds one list of objects, as a table."""
    match [value for value in msgspec.json.decode(encode(reply)).values() if isinstance(value, list)]:
        case [rows] if rows and all(isinstance(row, dict) for row in rows):
            columns = list(dict.fromkeys(name for row in rows for name in row))
            headers = [name.replace("_", " ").capitalize() for name in columns]
            printer.table(headers, [[_cell(row.get(name)) for name in columns] for row in rows])
            return True
    return False


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return " ".join(f"{name}={_cell(item)}" for name, item in value.items())
    if isinstance(value, list):
        return ",".join(str(_cell(item)) for item in value)
    return ("yes" if value else "no") if isinstance(value, bool) else value
