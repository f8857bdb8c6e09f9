"""What survives a restart: limits set at run time, recent messages and fills, and throttles."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta

from msgspec import Struct, field

from coulisse_risk.settings import MAX_EXECUTION_WINDOW_SECONDS, RiskLimits

FIRM, EACH = "*firm", "*each"
"""Scopes beside the accounts, whose names cannot hold a `*`."""
MESSAGE_WINDOW_MS = 1000
_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)


def millisecond(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def second(moment: datetime) -> int:
    return int(moment.timestamp())


class Tally(Struct):
    """Counts over a sliding window. One entry serves each tick, so its size is bounded whatever the rate."""

    ticks: list[int] = []
    before: list[int] = []
    """For each tick, the total before it."""
    total: int = 0
    kept: int = 0
    """How many the ticks stand for: no window holds more."""

    def add(self, tick: int, keep: int) -> None:
        ticks = self.ticks
        if not ticks or tick > ticks[-1]:
            if ticks and ticks[0] <= tick - 2 * keep:  # in batches, to spare most calls the work
                old = bisect_right(ticks, tick - keep)
                self.kept = self.after(tick - keep)
                del ticks[:old], self.before[:old]
            ticks.append(tick)
            self.before.append(self.total)
        self.total += 1
        self.kept += 1

    def after(self, tick: int) -> int:
        """How many came later than `tick`."""
        first = bisect_right(self.ticks, tick)
        return self.total - self.before[first] if first < len(self.before) else 0

    def last_tick_of(self, count: int) -> int:
        """The tick of the `count`th most recent."""
        return self.ticks[bisect_right(self.before, self.total - count) - 1]


class Use(Struct):
    """What an account, or the firm, has done lately on this shard."""

    messages: Tally = field(default_factory=Tally)
    executions: Tally = field(default_factory=Tally)
    throttled: bool = False

    def count_messages(self, now: datetime) -> int:
        return self.messages.after(millisecond(now) - MESSAGE_WINDOW_MS)

    def count_executions(self, now: datetime, window_seconds: int) -> int:
        return self.executions.after(second(now) - window_seconds)

    def is_idle(self, now: datetime) -> bool:
        executions = self.count_executions(now, MAX_EXECUTION_WINDOW_SECONDS)
        return not (self.throttled or executions or self.count_messages(now))


class RiskState(Struct):
    """By scope: an account's name, `FIRM` or `EACH`."""

    changes: dict[str, RiskLimits] = {}
    """Replaced and never changed in place, since the limits in force are cached by its identity."""
    use: dict[str, Use] = {}
    real_venue: bool = False
