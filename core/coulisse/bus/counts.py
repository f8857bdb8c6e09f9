"""What the bus counts. Plain numbers keep the order path quick; the metrics read them when scraped."""

import time
from bisect import bisect_left
from collections import Counter

import structlog

BOUNDS_SECONDS = (0.00001, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5)
WARNINGS_PER_SECOND = 10

log = structlog.get_logger()


class Timings:
    """A histogram: `counts` has a place for each of `BOUNDS_SECONDS`, and one for all above."""

    def __init__(self) -> None:
        self.counts = [0] * (len(BOUNDS_SECONDS) + 1)
        self.seconds = 0.0

    def add(self, seconds: float) -> None:
        self.counts[bisect_left(BOUNDS_SECONDS, seconds)] += 1
        self.seconds += seconds


class Counts:
    def __init__(self) -> None:
        self.inputs = 0
        self.invalid = 0
        self.conflated = 0
        self.waits = 0
        self.longest_turn = 0.0
        """The most seconds of CPU that the engine has taken at a stretch."""
        self.commits = Timings()
        self.events: Counter[type] = Counter()
        self.dropped: Counter[str] = Counter()
        self.failures: Counter[str] = Counter()
        self._second = 0
        self._warnings: Counter[str] = Counter()

    def note_invalid(self, text: str) -> None:
        self.invalid += 1
        self.warn("message invalid", text=text)

    def note_dropped(self, reason: str, subject: str) -> None:
        self.dropped[reason] += 1
        self.warn("message dropped", reason=reason, subject=subject[:200])

    def warn(self, what: str, **details: object) -> None:
        """Log, but not so often that a flood of one fault fills the disk."""
        if (second := int(time.monotonic())) != self._second:
            self._second = second
            self._warnings.clear()
        self._warnings[what] += 1
        if self._warnings[what] <= WARNINGS_PER_SECOND:
            log.warning(what, **details)
