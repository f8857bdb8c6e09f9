from datetime import datetime
from decimal import Decimal

import pytest
from msgspec.structs import asdict

from by_hand import MADE_UP, EveryFive, Freight, TenPercent
from coulisse.api import Band, Figure, Fixing, Ladder, Session, Tick, hookimpl
from coulisse.testing import Harness

ONE, NAIVE = Decimal(1), datetime(2026, 3, 2, 9)
LIMITS, EXERCISE = Freight(None).coulisse_limit_rule(), Freight(None).coulisse_exercise_rule()


def changed(rule, **fields):
    return type(rule)(**{**asdict(rule), **fields})


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (lambda: Band(0.5, "row", MADE_UP), "`each_side` needs a Decimal, not 0.5"),
        (lambda: Figure(1, MADE_UP), "`value` needs a Decimal"),
        (lambda: Fixing(101.5), "`price` needs a Decimal"),
        (lambda: Ladder((ONE, 2.0), ONE, ONE, MADE_UP), "`strikes` needs a Decimal"),
        (lambda: Tick(ONE, MADE_UP, ((ONE, Decimal(0)),)), "above zero"),
        (lambda: Session(NAIVE, NAIVE, MADE_UP), "need an offset"),
        (lambda: changed(LIMITS, table=TenPercent), "`table` needs a LimitTable"),
        (lambda: changed(LIMITS, tick=ONE), "`tick` needs a Tick"),
        (lambda: changed(LIMITS, maximum_qty=100), "`maximum_qty` needs a Figure"),
        (lambda: changed(EXERCISE, last_cutoff="18:00"), "`last_cutoff` needs a time"),
        (lambda: changed(EXERCISE, settlement="Cash"), "`settlement` must be"),
        (lambda: changed(EXERCISE, style="bermudan"), "`style` must be"),
    ],
)
def test_a_rules_value_is_checked_as_it_is_built(build, text):
    with pytest.raises((TypeError, ValueError), match=text):
        build()


def test_a_float_in_a_rule_is_the_plugins_error_and_the_engine_goes_on():
    class Floats(EveryFive):
        def ladder(self, price, lifetime, *, doubled=False):
            return Ladder((50.0, 55.0), price, price, MADE_UP)

    sloppy = type("Sloppy", (Freight,), {"coulisse_series_rule": hookimpl(lambda self: Floats())})
    desk = Harness(plugins={"sloppy": sloppy})
    (alert,) = (event for event in desk.send("price", symbol="FREIGHT", price=53) if event.type == "alert")
    assert "Plugin sloppy failed in its series rule" in alert.text and "not 50.0" in alert.text
