"""What must hold whatever comes in. `COULISSE_EXAMPLES` makes the search longer."""

import json
import os
from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from coulisse.engine.allocation import pro_rata, to_cents
from support.rig import Rig
from support.traffic import CONFIG, PRICES, Traffic

SEEDS = st.integers(0, 2**32)
SEARCH = settings(
    max_examples=int(os.environ.get("COULISSE_EXAMPLES", 8)), phases=[Phase.generate]
)  # a seed does not shrink


def started(seed, venue="paper", **options):
    rig, random = Rig(f'venue = "{venue}"\n{CONFIG}', "2026-03-11 11:00"), Random(seed)
    for instrument, price in PRICES.items():
        long, short = random.randint(1, 9), random.randint(1, 9)
        rig.hold(instrument, price, A=long + short, B=-long, C=-short)
    return rig, Traffic(random, lambda: sorted(set(rig.positions("instrument"))), **options)


def step(rig, traffic):
    kind, fields = traffic.next()
    return rig.attempt(kind, **fields)


@SEARCH
@given(SEEDS, st.sampled_from(["paper", "gateway"]))
def test_the_state_folded_from_events_is_the_live_one_with_or_without_a_snapshot(seed, venue):
    rig, traffic = started(seed, venue)
    for _ in range(3):
        snapshot, taken_at = rig.engine.snapshot(), len(rig.journal)
        for _ in range(100):
            step(rig, traffic)
        assert rig.folded(snapshot, taken_at).snapshot() == rig.engine.snapshot()
        rig.restart()
    events, last = [json.loads(data) for data in rig.journal], {}
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert (times := [datetime.fromisoformat(event["ts"]) for event in events]) == sorted(times)
    for event in map(rig.engine.codec.decode_event, rig.journal):
        assert event.prev == last.get(event.topic(), 0)
        last[event.topic()] = event.seq


@SEARCH
@given(SEEDS, st.sampled_from(["paper", "gateway"]))
def test_a_restored_engine_goes_on_as_one_that_never_stopped(seed, venue):
    journals = []
    for stops in (False, True):
        rig, traffic = started(seed, venue)
        for number in range(240):
            step(rig, traffic)
            if number % 60 == 59:  # a heartbeat's deadline, standing quotes and ticks are not durable
                rig.send("heartbeat", account="B", timeout_seconds=0)
                for instrument in sorted(traffic.seen):
                    rig.send("quote", instrument=instrument)
                rig.take(rig.engine.flush())
                if stops:
                    rig.restart(from_snapshot=True)
        journals.append([json.loads(data) | {"cause": 0} for data in rig.journal])
    assert journals[0] == journals[1]


@SEARCH
@given(SEEDS)
def test_in_a_closed_book_lots_shares_and_cash_sum_to_zero_and_no_account_is_over_assigned(seed):
    rig, traffic = started(seed, closed_book=True)
    for _ in range(300):
        events = step(rig, traffic)
        lots, sums = Counter(), Counter()
        for row in rig.ask("positions")["positions"]:
            lots[row["instrument"]] += row["qty"]
        for event in events.of("delivery") + events.of("cash"):
            if event.get("kind") != "final_settlement":  # a future's earlier gains are the clearer's margin
                sums[event["instrument"], event["type"]] += Decimal(event.get("amount", event.get("shares")))
        assert not any(lots.values())
        assert not any(sums.values())
    engine = rig.fresh()
    for data in rig.journal:
        event = json.loads(data)
        if event["type"] == "assigned":
            assert engine._ledger.state.position(event["account"], event["instrument"]) <= -event["qty"]
        engine.recover(data)


@SEARCH
@given(SEEDS)
def test_futures_held_from_one_price_settle_to_zero_through_an_adjustment(seed):
    rig, traffic = started(seed)
    terms = {"new": traffic.random.randint(1, 9), "held": traffic.random.randint(10, 30), "price": "21.3"}
    rig.send("corporate_action", id="n", symbol="TO1", effective="2026-03-12", kind="rights", **terms)
    rig.send("close", symbol="TO1", price="36.17", ts="2026-03-11T17:40:00")
    rig.send("edsp", code="TOTAL_FR", month="202603", price=f"{traffic.random.uniform(30, 40):.4f}")
    cash = [e for e in rig.at("2026-03-23 09:00").of("cash") if e["kind"] == "final_settlement"]
    assert (len(cash), sum(Decimal(event["amount"]) for event in cash)) == (3, 0)


@SEARCH
@given(SEEDS, st.sampled_from(["paper", "gateway"]))
def test_one_jump_of_the_clock_over_a_month_gives_the_same_events_as_small_steps(seed, venue):
    journals = []
    for minutes in (44_640, 93):
        rig, traffic = started(seed, venue)
        for _ in range(50):
            step(rig, traffic)
        for passed in range(minutes, 44_641, minutes):
            rig.at((traffic.now + timedelta(minutes=passed)).isoformat())
        journals.append([json.loads(data) | {"cause": 0} for data in rig.journal])
    assert journals[0] == journals[1]


@given(st.integers(0, 200), st.dictionaries(st.sampled_from("ABCDEF"), st.integers(1, 40)))
def test_pro_rata_gives_out_every_lot_and_each_share_is_within_one_of_its_part(lots, shorts):
    shares, total = pro_rata(lots, shorts), sum(shorts.values())
    assert sum(shares.values()) == min(lots, total)
    assert all(
        abs(shares.get(name, 0) - min(lots, total) * short / total) < 1 for name, short in shorts.items()
    )


def test_cents_are_rounded_half_up_unless_that_would_unbalance_a_closed_book():
    third = {"A": Decimal("0.335"), "B": Decimal("0.336")}
    assert to_cents(third) == {"A": Decimal("0.34"), "B": Decimal("0.34")}
    assert to_cents(third | {"C": Decimal("-0.671")}) == {
        "A": Decimal("0.33"),
        "B": Decimal("0.34"),
        "C": Decimal("-0.67"),
    }
