import pytest

from coulisse.engine.order import TRANSITIONS, OrderState
from support.rig import GATEWAY, Rig, legs

MARCH, JUNE = "FCE-202603", "FCE-202606"
OURS = {"id": "a", "account": "A"}


@pytest.fixture
def rig():
    rig = Rig(GATEWAY)
    rig.send("settlement", instrument=MARCH, price=8000)
    rig.send("settlement", instrument=JUNE, price=7950)
    rig.order("a", "buy", 10, 8000, tags={"client": "c1"})
    return rig


@pytest.fixture
def live(rig):
    rig.send("venue.ack", **OURS, venue_id="V1")
    return rig


def fill(rig, exec_id, qty, price=8000, **more):
    return rig.send("venue.fill", **OURS | more, exec_id=exec_id, qty=qty, price=price)


def test_an_ended_order_has_no_next_state():
    assert set(TRANSITIONS) == set(OrderState)
    assert {state for state, after in TRANSITIONS.items() if not after} == {"filled", "cancelled", "rejected"}


def test_an_accepted_order_goes_out_and_is_pending_until_the_venue_confirms(rig):
    assert rig.outbound.of("order.new", "key qty tags") == ["FCE 10 {'client': 'c1'}"]
    assert rig.working() == ["a pending_new 10"]
    assert rig.send("venue.ack", **OURS, venue_id="V1").of("order.live", "venue_id") == ["V1"]
    assert rig.send("venue.ack", **OURS, venue_id="V1") == []
    assert rig.working() == ["a working 10"]


def test_a_repeat_is_not_sent_twice(rig):
    rig.order("a", "buy", 10, 8000, tags={"client": "c1"})
    assert rig.outbound == []


def test_an_amendment_takes_effect_when_the_venue_confirms_it(live):
    live.send("order.amend", **OURS, request="r1", qty=12)
    live.send("order.amend", **OURS, request="r2", price=7999)
    assert live.outbound.of("order.amend", "qty price request replaces venue_id") == ["12 7999 r2 r1 V1"]
    assert live.working("state qty price") == ["pending_amend 10 8000"]
    live.send("venue.amended", **OURS, request="r1")
    refused = live.send("venue.rejected", **OURS, request="r2", text="too late")
    assert refused.of("amend.rejected", "request reason text") == ["r2 venue too late"]
    assert live.working("state qty price") == ["working 12 8000"]
    assert live.send("venue.rejected", **OURS, request="r2") == []


def test_an_order_filled_while_a_larger_size_is_pending_waits_for_the_answer(live):
    live.send("order.amend", **OURS, request="r1", qty=15)
    fill(live, "e1", 10)
    assert live.working() == ["a pending_amend 0"]
    live.send("venue.amended", **OURS, request="r1")
    assert live.working() == ["a working 5"]


def test_a_refused_cancel_leaves_the_order_working_even_with_no_request_id(live):
    live.send("order.cancel", **OURS)
    assert live.send("venue.rejected", **OURS).of("cancel.rejected", "reason") == ["venue"]
    assert live.working() == ["a working 10"]


def test_the_venue_may_refuse_the_order_itself(rig):
    assert rig.send("venue.rejected", **OURS, text="no").of("order.rejected", "reason text") == ["venue no"]
    assert rig.working() == []


def test_an_overfill_is_booked_and_raises_an_alert(live):
    events = fill(live, "e1", 12)
    assert (events.of("order.filled", "qty leaves"), events.of("alert", "code")) == (["12 0"], ["overfill"])
    assert live.positions() == [f"A {MARCH} 12"]


def test_a_bust_restores_the_average_price_and_the_lots_do_not_work_again(live):
    fill(live, "e1", 2, 7990)
    fill(live, "e2", 4, 7999)
    assert live.positions("qty price") == ["6 7996"]
    assert live.send("venue.bust", **OURS, exec_id="e1").of("order.busted", "qty leaves") == ["2 4"]
    assert (live.positions("qty price"), live.working()) == (["4 7999"], ["a working 4"])
    assert live.send("venue.bust", **OURS, exec_id="e1") + fill(live, "e1", 2, 7990) == []


def test_a_correction_replaces_a_fill(live):
    fill(live, "e1", 4, 8000)
    assert fill(live, "e2", 4, 7999, corrects="e1").of("order.filled", "leaves") == ["6"]
    assert (live.positions("qty price"), live.alerts()) == (["4 7999"], [])


def test_a_report_that_fits_nothing_is_answered_and_raises_an_alert(live):
    fill(live, "e1", 1, id="stranger")
    assert live.answer["type"] == "ok"
    fill(live, "e1", 1, instrument=JUNE)
    live.send("venue.bust", **OURS, exec_id="never")
    assert (live.alerts(), live.positions()) == (["unknown_order", "bad_fill", "unknown_fill"], [])


def test_an_unanswered_order_is_unknown_and_keeps_its_risk():
    rig = Rig(GATEWAY + "[plugins.risk]\nmax_position = 10")
    rig.trade(MARCH, 8000)
    rig.order("a", "buy", 10, 8000)
    events = rig.at("2026-03-02 10:00:05")
    assert (events.of("alert", "code"), rig.outbound.of("order.status", "about")) == (
        ["venue_silent"],
        ["new"],
    )
    assert (rig.working(), rig.verdict("buy", 1, 8000)) == (["a unknown 10"], "risk_limit")
    rig.send("venue.ack", **OURS)
    assert (rig.working(), rig.alerts()) == (["a working 10"], [])


def test_after_a_restart_the_venue_is_asked_and_nothing_is_sent_again(live):
    live.order("b", "buy", 1, 8000)
    live.send("order.cancel", **OURS, request="c1")
    live.restart()
    assert live.outbound.of("order.status", "id about request") == ["a cancel c1", "b new None"]
    assert len(live.outbound) == 2


def test_a_strategy_is_filled_when_its_last_leg_is(rig):
    rig.order("s", "sell", 2, -50, legs((JUNE, 1), (MARCH, -1)))
    first = fill(rig, "e1", 2, 7950, id="s", instrument=JUNE)
    second = fill(rig, "e1", 2, 8000, id="s", instrument=MARCH.lower())
    assert (first + second)[0]["leaves"] == 2
    assert second.of("order.filled", "side leaves") == ["buy 0"]
    assert rig.positions() == [f"A {MARCH} 2", f"A {JUNE} -2"]
    assert len(rig.send("venue.bust", id="s", account="A", exec_id="e1").of("order.busted")) == 2


def test_the_close_asks_the_venue_to_cancel_a_day_order(live):
    assert live.at("2026-03-02 22:00").of("order.cancelling", "reason") == ["end_of_day"]
    assert live.send("venue.cancelled", **OURS).of("order.cancelled", "reason") == ["end_of_day"]


def test_an_unconfirmed_instruction_raises_an_alert_before_the_cut_off(rig):
    rig.hold("TO1-202606-C-36", A=5, B=-5)
    for id in ("x", "y"):
        rig.send("exercise", id=id, account="A", instrument="TO1-202606-C-36", qty=2)
        assert rig.outbound.of("exercise", "id key qty") == [f"{id} TO1 2"]
    rig.send("venue.ack", id="x", account="A")
    alerts = rig.at("2026-03-02 18:44").of("alert", "key ts")
    assert [each for each in alerts if "instruction" in each] == [
        "instruction_unconfirmed A y 2026-03-02T18:30:00+01:00"
    ]
    rig.send("venue.rejected", id="y", account="A")
    events = rig.at("2026-03-02 18:45")
    assert (events.of("delivery", "account shares provisional"), events.of("assigned")) == (
        ["A 200 True"],
        [],
    )


def test_the_paper_venue_takes_no_reports():
    assert "gateway" in Rig().invalid("venue.ack", **OURS)


def test_a_kill_does_not_rest_on_the_users_own_cancel(live):
    live.send("order.cancel", **OURS, request="c1")
    live.send("control.kill")
    assert len(live.outbound.of("order.cancel")) == 1
    live.send("venue.rejected", **OURS, request="c1")
    assert live.working("state") == ["pending_cancel"]
    assert live.send("venue.cancelled", **OURS).of("order.cancelled", "reason") == ["kill"]


def test_a_repeated_refusal_with_no_request_id_never_ends_a_live_order(live):
    live.send("order.amend", **OURS, qty=7)
    for _ in range(2):
        live.send("venue.rejected", **OURS)
    assert live.working() == ["a working 10"]


def test_an_acknowledgement_after_a_fill_still_gives_the_venues_id(rig):
    fill(rig, "e1", 1)
    assert rig.send("venue.ack", **OURS, venue_id="V").of("order.live", "venue_id") == ["V"]


def test_a_bust_that_overtakes_its_fill_still_counts(live):
    live.send("venue.bust", **OURS, exec_id="e1")
    fill(live, "e1", 2)
    assert (live.positions(), live.alerts()) == ([], [])


def test_a_bust_on_the_next_day_restores_the_average_price(live):
    fill(live, "e1", 1, 7990)
    fill(live, "e2", 9, 8000)
    live.at("2026-03-03 09:00")
    live.send("venue.bust", **OURS, exec_id="e2")
    assert live.positions("qty price") == ["1 7990"]


def test_tags_may_be_a_plain_list(rig):
    rig.order("b", "buy", 1, 8000, tags=["client-7"])
    assert rig.answer["tags"] == rig.outbound[0]["tags"] == ["client-7"]


def test_a_fill_does_not_end_the_wait_for_a_cancels_answer(live):
    live.send("order.cancel", **OURS)
    live.at("2026-03-02 12:00")
    fill(live, "e1", 1)
    assert (live.working("state"), live.alerts()) == (["pending_cancel"], [])
    live.at("2026-03-02 12:00:05")
    assert (live.working("state"), live.alerts()) == (["unknown"], ["venue_silent"])
