"""A plugin that raises leaves the state whole, and loses no fill or expiry."""

from decimal import Decimal

import pytest

from allowance import Allowance, Allowances, Granted
from by_hand import EveryFive, Freight, LastWednesday, MedianOfTheLastHour, TenPercent
from coulisse.api import InvalidMessage, Plugin, hookimpl
from coulisse.engine import EngineFailure
from coulisse.testing import Harness

CALL = "FRO-202603-C-50"
RULE_HOOKS = [f"coulisse_{kind}_rule" for kind in ("expiry", "series", "limit", "exercise")]
EXPIRY_PARTS = [
    "coulisse_expiry_rule",
    "coulisse_exercise_rule",
    "open_expiries",
    "last_trading_day",
    "session",
    "window",
    "fix",
]
CHECKS = ["coulisse_order_check", "check"]
RULE_METHODS = ["open_expiries", "last_trading_day", "session", "lifetime_months", "window", "ladder", "band"]


class Faults(set):
    raised = False

    def __call__(self, part):
        if part in self:
            self.raised = True
            raise RuntimeError(f"{part} is broken")


@pytest.fixture
def broken(monkeypatch):
    """The names of the hooks and methods that raise for now."""
    faults = Faults()

    def breakable(name, method):
        return lambda *args, **kwargs: faults(name) or method(*args, **kwargs)

    for kind in (LastWednesday, EveryFive, TenPercent, MedianOfTheLastHour, Allowances):
        for name, method in list(vars(kind).items()):
            if callable(method) and not name.startswith("_"):
                monkeypatch.setattr(kind, name, breakable(name, method))
    return faults


@pytest.fixture
def desk(broken):
    """A gateway's desk, where A has 2 calls and a working order for 5."""

    class Product(Freight):
        @hookimpl
        def coulisse_expiry_rule(self, calendar):
            return broken("coulisse_expiry_rule") or super().coulisse_expiry_rule(calendar)

    for hook in RULE_HOOKS[1:]:
        setattr(Product, hook, hookimpl(lambda self, *, _h=hook: broken(_h) or getattr(Freight, _h)(self)))

    class Meddler(Plugin):
        api_version = 1

        @hookimpl
        def coulisse_order_check(self):
            return broken("coulisse_order_check") or (lambda proposal, view: broken("check"))

        @hookimpl
        def coulisse_observe(self, event):
            broken("coulisse_observe")

    class Witness(Plugin):
        api_version = 1
        heard = []

        @hookimpl
        def coulisse_observe(self, event):
            self.heard.append(event.seq)

    plugins = {"freight": Product, "meddler": Meddler, "allowance": Allowance, "witness": Witness}
    desk = Harness({"venue": "gateway", "plugins": {name: {} for name in plugins}}, plugins=plugins)
    desk.send("price", symbol="FREIGHT", price=53)
    desk.send("fair_value", instrument=CALL, price=4)
    desk.send("position.set", account="A", instrument=CALL, qty=2)
    assert desk.order(CALL, "buy", 5, 4, id="works", account="A", tif="gtc")
    desk.send("venue.ack", id="works", account="A")
    return desk


def halts(desk):
    return list(desk.send("query.status")[-1].halts)


def plugin_alerts(desk):
    return [alert.text for alert in desk.events("alert") if alert.code == "plugin_error"]


@pytest.mark.parametrize("part", [*RULE_HOOKS, *RULE_METHODS, *CHECKS, "coulisse_observe", "react"])
def test_no_plugin_can_block_a_fill_or_a_cancel(desk, broken, part):
    broken.add(part)
    desk.advance("2026-03-03")
    desk.send("fair_value", instrument=CALL, price=4)
    desk.order(CALL, "buy", 1, 4, account="B")
    desk.send("price", ts="2026-03-25T11:00", symbol="FREIGHT", price=80)
    desk.send("venue.fill", id="works", account="A", exec_id="x", qty=3, price=4)
    assert desk.send("order.cancel", id="works", account="A")[0].type == "order.cancelling"
    desk.send("venue.cancelled", id="works", account="A")
    assert [row.qty for row in desk.positions("A")] == [5]
    assert [each.id for each in desk.events("order.cancelled")] == ["works"]
    assert broken.raised
    assert desk.plugins["witness"].heard == [event.seq for event in desk.recorded]
    desk.restart()
    assert [row.qty for row in desk.positions("A")] == [5]


@pytest.mark.parametrize("part", ["coulisse_limit_rule", "band", "lifetime_months", *CHECKS])
def test_a_limit_or_a_check_that_raises_refuses_the_order_and_says_why(desk, broken, part):
    broken.add(part)
    desk.advance("2026-03-03")
    decision = desk.order(CALL, "buy", 1, 4)
    assert decision.reason == "plugin_error"
    assert f"{part} is broken" in decision.text
    amendment = desk.send("order.amend", id="works", account="A", price="4.05")[-1]
    assert (amendment.type, amendment.reason) == ("amend.rejected", "plugin_error")
    assert [request.id for request in desk.outbound] == ["works"]


@pytest.mark.parametrize("part", ["coulisse_series_rule", "ladder"])
def test_a_series_rule_that_raises_lists_nothing_and_alerts_while_orders_go_on(desk, broken, part):
    listed = list(desk.strikes("FRO", "202603"))
    broken.add(part)
    desk.advance("2026-03-03")
    desk.send("price", symbol="FREIGHT", price=80)
    assert desk.strikes("FRO", "202603") == listed
    assert [f"{part} is broken" in text for text in plugin_alerts(desk)] == [True]
    assert desk.order(CALL, "buy", 1, desk.limits(CALL).max_buy)


@pytest.mark.parametrize("recovery", ["next day", "restart", "phase"])
@pytest.mark.parametrize("part", EXPIRY_PARTS)
def test_an_expiry_that_raises_halts_its_class_alerts_and_stays_due(desk, broken, part, recovery):
    desk.advance("2026-03-24")
    broken.add(part)
    desk.send("price", ts="2026-03-25T11:30", symbol="FREIGHT", price=53)
    desk.advance("2026-03-25T20:00")
    assert halts(desk) == ["FRO"]
    assert any(f"{part} is broken" in text for text in plugin_alerts(desk))
    assert desk.order("FRO-202604-C-50", "buy", 1, 4).reason in ("halted", "plugin_error")

    broken.clear()
    if recovery == "restart":
        desk.restart()
    elif recovery == "phase":
        desk.send("control.phase", class_="FRO", phase="auto")
    desk.advance("2026-03-26" if recovery == "next day" else "2026-03-25T20:01")
    desk.send("edsp", class_="FRO", month="202603", price=53)
    assert halts(desk) == []
    assert sum(cash.amount for cash in desk.events("cash")) == 2 * 100 * Decimal(3)
    assert desk.positions("A") == []


def test_a_decision_that_raises_halfway_records_none_of_its_events(desk, monkeypatch):
    def halfway(self, message, view):
        yield Granted(account="A", lots=1)
        raise RuntimeError("halfway")

    monkeypatch.setattr(Allowances, "decide", halfway)
    desk.restart()
    with pytest.raises(InvalidMessage, match=r"plugin_error.*allowance failed in decide.*halfway"):
        desk.send("allowance.grant", account="A", lots=1)
    assert desk.send("query.allowance")[-1].reason == "plugin_error"
    assert desk.events("allowance.granted") == []
    assert len(plugin_alerts(desk)) == 1


def test_an_event_that_could_not_be_read_back_is_never_recorded(desk, monkeypatch):
    monkeypatch.setattr(Allowances, "decide", lambda *_: [Granted(account="A", lots="many")])
    desk.restart()
    with pytest.raises(InvalidMessage, match="plugin_error"):
        desk.send("allowance.grant", account="A", lots=1)
    desk.restart()
    assert desk.events("allowance.granted") == []


def test_a_reaction_that_raises_alerts_and_the_fill_is_still_folded(desk, broken):
    desk.send("allowance.grant", account="A", lots=10)
    broken.add("react")
    desk.send("venue.fill", id="works", account="A", exec_id="x", qty=3, price=4)
    assert desk.send("query.allowance")[0].lots == {"A": 7}
    assert ["react is broken" in text for text in plugin_alerts(desk)] == [True]


def test_a_failure_in_apply_stops_the_engine_before_the_commit(desk, broken):
    broken.add("apply")
    before = list(desk.recorded)
    with pytest.raises(EngineFailure, match="allowance failed in apply"):
        desk.send("allowance.grant", account="A", lots=10)
    assert desk.recorded == before
