"""A plugin that returns the wrong thing is treated as one that raises."""

from datetime import datetime

import pytest

from allowance import Allowances, Granted
from by_hand import EveryFive, Freight, LastWednesday, MedianOfTheLastHour, TenPercent
from coulisse.api import Plugin, hookimpl
from coulisse.testing import Harness

CALL = "FRO-202603-C-50"


@pytest.mark.parametrize(
    ("rule", "method", "answer"),
    [
        (TenPercent, "band", None),
        (EveryFive, "ladder", [50]),
        (LastWednesday, "open_expiries", ["202603"]),
        (LastWednesday, "last_trading_day", datetime(2026, 3, 25)),
        (LastWednesday, "lifetime_months", None),
        (LastWednesday, "session", "9 to 5"),
        (MedianOfTheLastHour, "window", ("11:00", "12:00")),
        (MedianOfTheLastHour, "fix", 53),
    ],
)
def test_a_wrong_answer_raises_an_alert_and_the_position_is_kept_or_settled(
    monkeypatch, rule, method, answer
):
    desk = Harness(plugins={"freight": Freight})
    desk.send("position.set", account="A", instrument=CALL, qty=2)
    monkeypatch.setattr(rule, method, lambda *_, **__: answer)
    desk.advance("2026-03-24T11:00")
    desk.send("price", symbol="FREIGHT", price=53)
    desk.send("fair_value", instrument=CALL, price=4)
    desk.order(CALL, "buy", 1, 4)
    desk.send("price", symbol="FREIGHT", price=53, ts="2026-03-25T11:30:00")
    desk.advance("2026-03-27")
    assert "plugin_error" in [alert.code for alert in desk.events("alert")]
    assert [row.qty for row in desk.positions("A")] + [event.qty for event in desk.events("exercised")] == [2]


def test_a_reaction_to_its_own_event_is_cut_short():
    class Echo(Allowances):
        follows = (Granted,)

        def react(self, event, view):
            return [Granted(account="A", lots=1)]

    class Echoing(Plugin):
        api_version = 1

        @hookimpl
        def coulisse_extension(self):
            return Echo()

    desk = Harness(plugins={"echo": Echoing})
    desk.send("allowance.grant", account="A", lots=1)
    assert (len(desk.events("allowance.granted")), len(desk.events("alert"))) == (9, 1)
