"""The events of a plugin that is disabled are kept, and count again when it comes back."""

import itertools

import pytest

from allowance import Allowance
from by_hand import Freight
from coulisse.api import InvalidMessage
from coulisse.testing import Harness

PLUGINS = {"freight": Freight, "allowance": Allowance}
BOTH = {"plugins": {"freight": {}, "allowance": {}}}
CALL = "FRO-202603-C-50"


def only(name):
    return {"plugins": {name: {}}}


@pytest.mark.parametrize("snapshots", list(itertools.product([False, True], repeat=3)))
def test_a_disabled_plugins_events_are_folded_when_it_comes_back(snapshots):
    desk = Harness(BOTH, plugins=PLUGINS)
    desk.send("allowance.grant", account="A", lots=10)
    desk.send("allowance.grant", account="A", lots=5)
    desk.restart(only("freight"), snapshot=snapshots[0])
    with pytest.raises(InvalidMessage, match="Unknown `type`"):
        desk.send("allowance.grant", account="A", lots=1)
    desk.send("position.set", account="A", instrument=CALL, qty=1)
    desk.restart(only("freight"), snapshot=snapshots[1])
    desk.restart(BOTH, snapshot=snapshots[2])
    desk.send("allowance.grant", account="A", lots=2)
    assert desk.send("query.allowance")[0].lots == {"A": 17}
    assert [event.seq for event in desk.recorded] == list(range(1, len(desk.recorded) + 1))
    own = desk.events("allowance.granted", "position.replaced")
    assert [event.prev for event in own] == [0, *(event.seq for event in own[:-1])]


@pytest.mark.parametrize("snapshots", list(itertools.product([False, True], repeat=2)))
def test_it_comes_back_with_the_state_that_it_had_from_the_events_that_it_follows(snapshots):
    desk = Harness(BOTH, plugins=PLUGINS)
    desk.send("allowance.grant", account="A", lots=10)
    desk.send("price", symbol="FREIGHT", price=53)
    desk.send("fair_value", instrument=CALL, price=4)
    desk.send("quote", instrument=CALL, bid=4, ask=4)
    assert desk.order(CALL, "buy", 3, 4, account="A").fills
    desk.restart(only("freight"), snapshot=snapshots[0])
    desk.restart(BOTH, snapshot=snapshots[1])
    assert desk.send("query.allowance")[0].lots == {"A": 7}


@pytest.mark.parametrize("snapshot", [False, True])
def test_a_disabled_products_positions_are_kept_and_settle_when_it_comes_back(snapshot):
    desk = Harness(BOTH, plugins=PLUGINS)
    desk.send("position.set", account="A", instrument=CALL, qty=2)
    desk.restart(only("allowance"), snapshot=snapshot)
    desk.advance("2026-03-27")
    assert [alert.code for alert in desk.events("alert")] == ["class_disabled"]
    assert [row.qty for row in desk.positions("A")] == [2]
    desk.restart(BOTH, snapshot=snapshot)
    desk.send("edsp", class_="FRO", month="202603", price=53)
    assert [cash.amount for cash in desk.events("cash")] == [2 * 100 * 3]
