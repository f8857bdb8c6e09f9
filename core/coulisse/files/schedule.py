"""When the rows of a table run, above all those that have no date or no time."""

import re
from datetime import date, datetime, time, timedelta
from pathlib import Path

from msgspec import Struct

from coulisse.config.defaults import DURING_TRADING
from coulisse.files.dates import instant
from coulisse.files.kinds import Timing
from coulisse.files.row import Row
from coulisse.messages.values import FIRST_YEAR, LAST_YEAR, in_paris
from coulisse.rules.calendar import Calendar, at

CLOSE = time(17, 40)
"""After the shares' closing auction, and before any cut-off."""
SETTLEMENT = time(18, 35)
"""After the commodities' close, and before any cut-off."""
HALF_DAY_DELAY = timedelta(minutes=10)
NO_DATE = "its rows have no date: give --on DATE"


class Schedule(Struct, frozen=True):
    timing: Timing
    closing: time
    timed: bool
    """Whether the rows' times of day count."""
    day: date | None = None
    """For a table whose rows have no date."""
    fixed: datetime | None = None
    """For a table whose rows have neither date nor time."""

    def stamp(self, row: Row) -> None:
        if self.fixed is not None:
            row.at = self.fixed
            return
        (day, clock), (other_day, other_clock) = row.moment("date"), row.moment("time")
        day, clock = other_day or day or self.day, clock if other_clock is None else other_clock
        if day is None:
            raise row.fault(row.has("date") or "time", "it has no date")
        if self.timed and clock is not None:
            row.at = instant(day, clock, row.layout.zone)
        elif self.timed and self.timing != "closing":
            raise row.fault(row.has("time") or "date", "it has no time, where other rows have one")
        elif self.timing == "closing":
            row.at, row.day_over = _end_of(day, self.closing, row.layout.catalog.calendar), True
        else:
            row.at = at(day, time.min if self.timing == "standing" else DURING_TRADING)


def _end_of(day: date, usual: time, calendar: Calendar) -> datetime:
    # On a half day the settlement window ends with trading, and a close must not count in it.
    return calendar.closing(day, usual) + HALF_DAY_DELAY * calendar.is_half_day(day)


def moment_on(on: datetime, timing: Timing) -> datetime:
    """With a day alone, data stands from its start, and requests come when the books are open."""
    if on.tzinfo is None and on.time() == time.min and timing == "request":
        return at(on.date(), DURING_TRADING)
    return in_paris(on)


def next_opening(after: datetime, calendar: Calendar) -> datetime:
    return at(calendar.shift(after.date(), 1), DURING_TRADING)


def day_in_name(name: str) -> date | None:
    """The one date, year first, that a file's name holds."""
    found = re.findall(r"(?<![0-9])([0-9]{4})([-_]?)([0-9]{2})\2([0-9]{2})(?![0-9])", Path(name).stem)
    try:
        [day] = {date(int(year), int(month), int(day)) for year, _, month, day in found}
    except ValueError:
        return None
    return day if FIRST_YEAR <= day.year <= LAST_YEAR else None
