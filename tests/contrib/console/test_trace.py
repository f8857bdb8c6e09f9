"""The plot's samples over a long day."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from coulisse.api import Reason, in_paris, queries
from coulisse_console.history import History
from coulisse_console.trace import OLDER_POINTS, RECENT_POINTS, Trace

OPEN = in_paris(datetime(2026, 3, 2, 8))
DAY = timedelta(days=1)


def traced(prices, step=timedelta(seconds=10)) -> Trace:
    trace = Trace("FCE-202603", gap_seconds=3600)
    for n, price in enumerate(prices):
        ts = OPEN + n * step
        answer = queries.QueryRejected(ts=ts, reason=Reason.NO_REFERENCE, text="")
        if price is not None:
            low, high = Decimal(price - 15), Decimal(price + 15)
            answer = queries.AnswerLimits(
                ts=ts,
                reference=Decimal(price),
                reference_ts=ts,
                low=low,
                high=high,
                min_sell=low,
                max_buy=high,
                rule="",
                status="assumed",
                method="",
            )
        trace.sample(answer, seq=0)
    return trace


def test_older_samples_thin_to_one_a_minute_and_then_go():
    points, _ = traced(range(8000, 16000)).drawn(History(), DAY)
    steps = [(later.ts - earlier.ts).seconds for earlier, later in pairwise(points)]
    assert len(points) == OLDER_POINTS + RECENT_POINTS
    assert set(steps[: OLDER_POINTS - 1]) == {60}
    assert set(steps[OLDER_POINTS:]) == {10}
    assert points[-1].reference == 15999


def test_thinning_keeps_both_ends_of_a_stretch_with_no_reference():
    points, _ = traced([8000, 8001, None, None, None, 8002, *range(8003, 9000)]).drawn(History(), DAY)
    assert [((point.ts - OPEN).seconds, point.reference) for point in points[1:5]] == [
        (10, 8001),
        (20, None),
        (40, None),
        (50, 8002),
    ]


def test_a_price_that_stands_still_spans_the_whole_plot():
    points, _ = traced([8000] * 361).drawn(History(), timedelta(minutes=5))
    assert [(f"{point.ts:%H:%M}", point.reference) for point in points] == [("08:55", 8000), ("09:00", 8000)]
