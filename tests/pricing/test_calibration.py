import csv
from datetime import datetime
from decimal import Decimal
from itertools import groupby

import msgspec
import pytest
from msgspec.structs import replace

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.errors import InvalidMessage
from coulisse.messages.inputs import ChainPrice, OptionChain
from coulisse.messages.model import Model
from coulisse.messages.queries import QueryLimits
from coulisse.messages.values import in_paris
from coulisse.plugins.host import Host
from coulisse.pricing import ChainPoint, Pricer, calibrate
from support.pricing import NOW, at, fine_grid, model, option
from support.reference import reference_file

SPOT = Decimal(100)
TRUTH = model(0.25, 0.03, 0.045)


def chain(days, truth=TRUTH, strikes=(85, 92, 100, 108, 115), **kind):
    """QuantLib's prices, with a skew, to four decimals."""
    points = []
    for strike in strikes:
        call, put = (round(Decimal(true_price(right, strike, days, truth, **kind)), 4) for right in "CP")
        points.append(
            ChainPoint(at(days), Decimal(strike), call, put, SPOT if kind.get("on_future") else None)
        )
    return points


def true_price(right, strike, days, truth=TRUTH, spot=SPOT, american=False, on_future=False):
    skewed = replace(truth, vol=truth.vol + Decimal(100 - strike) / 500)
    return fine_grid(
        option(right, strike, at(days), american=american, on_future=on_future),
        skewed,
        NOW,
        spot,
        120 if american else 250,
    )


def fit(points, start=None, spot=SPOT, american=False, on_future=False):
    return calibrate(start or Model(), points, NOW, spot, american=american, on_future=on_future)


def test_parity_gives_each_expirys_rate_and_yield():
    fitted = fit(chain(180) + chain(730, model(0.25, -0.004, 0.02)))
    rates = [float(rate) for point in fitted.carry for rate in (point.rate, point.dividend_yield)]
    assert rates == pytest.approx([0.03, 0.045, -0.004, 0.02], abs=0.0001)
    assert msgspec.json.decode(msgspec.json.encode(fitted), type=Model) == fitted


@pytest.mark.parametrize(
    ("truth", "start", "kind"),
    [
        (TRUTH, Model(), {"american": False}),
        (model(0.25, 0.03, 0.01, [(40, 3)]), model(dividends=[(40, 3)]), {"american": False}),
        (model(0.25, 0.03, 0.01, [(40, 3)]), model(None, 0.03, 0, [(40, 3)]), {"american": True}),
        (TRUTH, model(None, 0.03), {"american": True, "on_future": True}),
        (TRUTH, Model(), {"american": False, "on_future": True}),
    ],
    ids=["index", "European share", "American share", "American on a future", "European on a future"],
)
def test_a_strike_with_no_price_has_a_value_that_follows_the_underlying(truth, start, kind):
    fitted, pricer = (
        fit(chain(180, truth, **kind), start, None if "on_future" in kind else SPOT, **kind),
        Pricer(),
    )
    for right, strike, spot in [("C", 96, 100), ("P", 104, 100), ("P", 96, 93), ("C", 104, 110)]:
        value = pricer.value(option(right, strike, at(180), **kind), fitted, NOW, Decimal(spot))
        assert float(value.price) == pytest.approx(
            true_price(right, strike, 180, truth, spot, **kind), abs=0.01
        )


def test_a_chain_replaces_its_own_expiries_and_keeps_the_others():
    near, far, newer = chain(30), chain(180), chain(30, model(0.4, 0.03))
    assert fit(newer, fit(near + far)) == fit(newer + far)


def test_one_bad_price_does_not_bend_the_carry():
    points = chain(180, strikes=range(85, 120, 5))
    points[0].call += 3
    assert float(fit(points).carry[0].rate) == pytest.approx(0.03, abs=0.001)


def test_hours_before_the_expiry_the_rate_is_the_models():
    points = [
        ChainPoint(at(0), Decimal(k), Decimal(c), Decimal(p))
        for k, c, p in [(99, "1.11", "0.1"), (101, "0.1", "1.1")]
    ]
    assert fit(points, model(None, 0.02)).carry[0].rate == Decimal("0.02")


def test_calls_alone_give_a_smile_on_the_models_own_carry():
    fitted = fit([replace(point, put=None) for point in chain(180)], model(None, 0.03, 0.045))
    assert not fitted.carry
    assert [float(point.vol) for point in fitted.vols] == pytest.approx(
        [0.28, 0.266, 0.25, 0.234, 0.22], abs=0.0002
    )


def test_an_option_on_a_future_with_no_price_for_it_takes_paritys():
    points = chain(180, on_future=True)
    fitted = fit([replace(point, future=None) for point in points], spot=None, on_future=True)
    assert float(fitted.vols[2].vol) == pytest.approx(0.25, abs=0.0002)


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        (lambda points: [], {}, "no prices"),
        (lambda points: points, {"spot": None}, "needs the underlying's price"),
        (lambda points: points, {"spot": Decimal(1000)}, "imply a forward of 99.2"),
        (lambda points: points + points[:1], {}, "strike 85 is given twice"),
        (lambda points: [replace(p, expiry=NOW) for p in points], {}, "has expired"),
        (lambda points: [replace(p, call=p.put, put=p.call) for p in points], {}, "swapped"),
        (
            lambda points: [replace(p, call=Decimal(500), put=None) for p in points],
            {},
            "implies a volatility",
        ),
        (lambda points: [replace(p, put=None) for p in points], {"on_future": True}, "its future's price"),
    ],
)
def test_a_chain_that_cannot_be_fitted_is_refused_with_the_cause(change, arguments, cause):
    with pytest.raises(InvalidMessage, match=cause):
        fit(change(chain(180)), **arguments)


def real_chain():
    with reference_file("data/pxa_chain_2025-02-12.csv").open() as file:
        for expiry, rows in groupby(csv.DictReader(file), key=lambda row: row["Expiry"]):
            month = datetime.strptime(expiry, "%B-%Y").strftime("%Y%m")
            yield [
                ChainPrice(month, *(Decimal(row[name]) for name in ("Strike", "Call", "Put"))) for row in rows
            ]


@pytest.mark.parametrize("first", [0, 1], ids=["odd strikes", "even strikes"])
def test_every_held_out_price_of_a_real_chain_lies_within_its_limits(first):
    engine, now, errors = Engine(Host(load_config("all"))), in_paris(datetime(2025, 2, 12, 17, 0)), []
    given = tuple(row for month in real_chain() for row in month[first::2])
    answer = engine.process(OptionChain(ts=now, code="PXA", prices=given, spot=Decimal("8042.19"))).answer
    assert not hasattr(answer, "text")
    for row in (row for month in real_chain() for row in month[first + 1 : -1 : 2]):
        for right, price in (("C", row.call), ("P", row.put)):
            series = f"PXA-{row.month}-{right}-{row.strike}"
            limits = engine.process(QueryLimits(instrument=series)).answer
            assert limits.low <= price <= limits.high, series
            miss = abs(price - limits.reference)
            errors.append((miss, miss / (limits.high - limits.reference), series))
    print(f"\n{len(errors)} held out: worst {max(errors)}, median {sorted(errors)[len(errors) // 2][0]}")
    assert len(errors) >= 100
