"""`coulisse replay`: run files through an engine that keeps its state in memory."""

from collections import deque
from collections.abc import Iterable
from typing import Annotated

import typer

from coulisse.cli.exporting import open_export
from coulisse.cli.file_options import FileFlags, with_file_options
from coulisse.cli.loading import Feeder
from coulisse.cli.options import ConfigOption, CsvOption, JsonOption, TraceOption
from coulisse.cli.render import Printer, describe, is_routine
from coulisse.cli.starting import start_engine
from coulisse.messages.codec import encode
from coulisse.messages.events import Event, MessageInvalid, Recorded
from coulisse.messages.queries import QueryEvents

HISTORY_BYTES = 32 * 1024 * 1024
"""How much of the newest events' JSON is kept for `query.events`."""
_FIELDS = (
    "ts",
    "cause",
    "seq",
    "type",
    "account",
    "id",
    "instrument",
    "side",
    "qty",
    "price",
    "amount",
    "reason",
)


@with_file_options
def replay(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help='CSV, TSV, JSON Lines or xlsx; "-" is stdin.')
    ],
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    csv: CsvOption = None,
    trace_hooks: TraceOption = False,
    *,
    flags: FileFlags,
) -> None:
    """Run files of prices, orders and messages, merged by time, and print what happens."""
    feeder = Feeder(start_engine(config, trace_hooks=trace_hooks))
    history, printer = _History(feeder), Printer(as_json)
    resolved = flags.resolve(files)
    with open_export(csv, (*_FIELDS, "text"), files) as export:
        for entry, outcome in feeder.feed(resolved):
            events = outcome.events
            history.keep(outcome.recorded)
            if isinstance(entry.message, QueryEvents) and not isinstance(outcome.answer, MessageInvalid):
                answer = history.answer(entry.message, outcome.answer)
                events = [answer if event is outcome.answer else event for event in events]
            for event in events:
                if export and not is_routine(event):
                    export.write([*(getattr(event, field, None) for field in _FIELDS), describe(event)])
            if events and str(csv) != "-":
                printer.events(events)
                printer.flush()  # whoever writes to stdin may be waiting for the answer
    feeder.finish()


class _History:
    """Stands in for the journal, which a replay does not have."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        self._events: deque[bytes] = deque()
        self._room = HISTORY_BYTES

    def keep(self, events: Iterable[Recorded]) -> None:
        for event in events:
            self._events.append(encode(event))
            self._room -= len(self._events[-1])
        while self._room < 0:
            self._room += len(self._events.popleft())

    def answer(self, query: QueryEvents, asked: Event) -> Event:
        import asyncio  # these are late, as few replays ask

        from coulisse.bus.history import answer_events
        from coulisse.journal import Journal, MemoryStore

        engine = self._feeder.engine
        dropped = engine.seq - len(self._events)
        if query.after_seq < dropped:
            self._feeder.tell(f"query.events: a replay keeps only its newest events, from seq {dropped + 1}")

        async def page() -> Event:
            journal = Journal(MemoryStore(2 * HISTORY_BYTES), seq=dropped)
            await journal.append(list(self._events), engine.now, engine.seq)
            return await answer_events(journal, engine.codec, query, asked, None)

        return asyncio.run(page())
