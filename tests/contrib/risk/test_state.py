from datetime import UTC, datetime, timedelta
from itertools import accumulate

from hypothesis import given
from hypothesis import strategies as st

from coulisse_risk.state import Tally, millisecond


@given(st.lists(st.integers(0, 7), min_size=1, max_size=80), st.integers(1, 10))
def test_a_tally_counts_as_a_list_of_every_tick_would_in_bounded_room(steps, window):
    tally, every = Tally(), []
    for tick in accumulate(steps):
        tally.add(tick, keep=10)
        every.append(tick)
        recent = [earlier for earlier in every if earlier > tick - window]
        assert tally.after(tick - window) == len(recent)
        assert tally.last_tick_of(len(recent)) == recent[0]
        assert len(tally.ticks) <= 20
        assert tally.kept >= len(recent)


@given(st.integers(631_152_000_000, 4_102_444_799_999), st.sampled_from([0, 1, 999]))
def test_a_millisecond_is_exact_in_every_year_that_the_clock_takes(whole, microseconds):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=whole, microseconds=microseconds)
    assert millisecond(moment) == whole
