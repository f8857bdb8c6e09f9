from decimal import Decimal

import pytest
from msgspec.structs import replace

from coulisse.messages.inputs import SetModel
from coulisse.messages.model import CarryPoint, RatePoint, VolPoint
from coulisse.pricing import Pricer, adjusted_model, updated_model
from support.pricing import NOW, at, model, option

DAY, NEW = at(90).date(), Decimal("0.07")
FULL = model(
    0.2,
    0.03,
    0.01,
    [(30, 2)],
    curve=(RatePoint(Decimal(1), Decimal("0.02")),),
    vols=(VolPoint(DAY, Decimal("0.3"), Decimal(36)), VolPoint(DAY, Decimal("0.22"), Decimal(44))),
    carry=(CarryPoint(DAY, Decimal("0.025")),),
)


@pytest.mark.parametrize(
    ("given", "ended"),
    [
        ({}, []),
        ({"vol": NEW}, ["vols"]),
        ({"vol": NEW, "vols": (VolPoint(DAY, NEW),)}, []),
        ({"rate": Decimal(0)}, ["curve", "carry"]),
        ({"rate": NEW, "curve": (RatePoint(NEW, NEW),)}, ["carry"]),
        ({"dividend_yield": NEW}, ["carry"]),
        ({"dividends": ()}, ["carry"]),
    ],
)
def test_a_message_replaces_its_fields_and_ends_what_would_outrank_them(given, ended):
    assert updated_model(FULL, SetModel(symbol="X", **given)) == replace(
        FULL, **given, **dict.fromkeys(ended, ())
    )


def test_after_a_split_the_adjusted_series_is_worth_the_ratio_times_the_old():
    before = Pricer().value(option("P", 42, at(90)), FULL, NOW, Decimal(40))
    after = Pricer().value(option("P", 21, at(90)), adjusted_model(FULL, Decimal("0.5")), NOW, Decimal(20))
    assert abs(after.price - before.price / 2) < Decimal("0.001")
