"""Trading hours by facility, with last days and half days."""

import re
from datetime import date, time
from functools import lru_cache

from msgspec import Struct

from coulisse.rules.calendar import Calendar, at
from coulisse.rules.expiry import Session
from coulisse.rules.provenance import Provenance, combined

HALF_DAY = Provenance("the early close of a half day", "reported", setting="calendar.half_day_close")


def parse_time(text: str) -> time:
    if not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?", text):
        raise ValueError(f'{text[:40]!r} is not a time of day such as "16:00"')
    return time.fromisoformat(text)


@lru_cache(maxsize=256)
def parse_span(text: str) -> tuple[time, time]:
    """The two ends of `09:00-17:30`."""
    ends = [parse_time(part.strip()) for part in text.split("-", 2)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(f'{text[:40]!r} is not a start and a later end, such as "09:00-17:30"')
    return ends[0], ends[1]


class Hours(Struct, frozen=True):
    """One facility's hours on one kind of day, in Paris time."""

    start: time
    end: time
    provenance: Provenance

    def on(self, day: date, calendar: Calendar) -> Session | None:
        if not calendar.is_trading_day(day):
            return None
        start, end = at(day, self.start), calendar.closing(day, self.end)
        if end == at(day, self.end):
            return Session(start, end, self.provenance)
        return Session(start, end, combined(self.provenance, HALF_DAY)) if start < end else None
