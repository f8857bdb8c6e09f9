"""Files as the picture of one moment: history first, and what has no date last, as it stands now."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from coulisse.desk.arguments import is_day, moment_of
from coulisse.engine import Engine, Outcome
from coulisse.files import Entry
from coulisse.messages.inputs import OptionChain
from coulisse.messages.values import NEVER, in_paris
from coulisse.rules.calendar import DAY, at


def run_until(
    engine: Engine, entries: Iterable[Entry], on: datetime | None, notify: Callable[[str], None]
) -> Iterator[Outcome]:
    """Run the entries up to `on`, which if it is a day includes that day's close.

    The clock ends at `on` or the last entry, whichever is later; with neither, at the present.
    """
    end = on and (at(on.date() + DAY) if is_day(on) else in_paris(on) + datetime.resolution)
    waiting: list[Entry] = []
    left_out, overtaken, start = 0, False, engine.now
    for entry in entries:
        if end is not None and entry.at >= end:
            left_out += 1
        elif (entry.at is NEVER and engine.now is None) or _is_chain_of_the_day(entry, on):
            waiting.append(entry)
        else:
            if waiting and waiting[0].at is NEVER and entry.at is not NEVER and _is_request(entry):
                yield engine.advance(entry.at)  # a trade builds on the positions that have no date
                yield from (each.run(engine) for each in waiting)
                waiting.clear()
            overtaken |= start is not None and entry.at is not NEVER and entry.at.date() < start.date()
            yield entry.run(engine)
    if overtaken:
        notify(f"the clock never goes back, so the inputs from before {start:%Y-%m-%d} ran on that day")
    if left_out:
        notify(f"inputs left out, as they come later: {left_out}")
    if on is not None or engine.now is None:
        yield engine.advance(moment_of(on))
    yield from (each.run(engine) for each in waiting)


def _is_chain_of_the_day(entry: Entry, on: datetime | None) -> bool:
    """A chain with a day but no time goes with that day's price of the underlying, not the day before's."""
    return isinstance(entry.message, OptionChain) and on is not None and entry.at == at(on.date())


def _is_request(entry: Entry) -> bool:
    return entry.message is not None and entry.message.channel != "market"
