"""Short ways to state an option, and QuantLib's own engines as the independent check on its value."""

from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from math import exp

import QuantLib as ql

from coulisse.messages.model import CashDividend, Model
from coulisse.messages.values import PARIS, in_paris
from coulisse.pricing import OptionTerms

NOW = in_paris(datetime(2026, 3, 2, 10))
HALF_HOUR = timedelta(minutes=30)


def at(days, hour=17, minute=30):
    """That time of day, so many days after NOW."""
    return in_paris(datetime.combine(NOW.date() + timedelta(days), time(hour, minute)))


def option(right, strike, expiry, *, american=True, on_future=False, tick="0.01"):
    return OptionTerms(right, Decimal(str(strike)), expiry, american, on_future, Decimal(tick))


def model(vol=None, rate=0, dividend_yield=0, dividends=(), **fields):
    """`dividends` are pairs of days after NOW and an amount."""
    return Model(
        vol=None if vol is None else Decimal(str(vol)),
        rate=Decimal(str(rate)),
        dividend_yield=Decimal(str(dividend_yield)),
        dividends=tuple(CashDividend(at(days).date(), Decimal(str(amount))) for days, amount in dividends),
        **fields,
    )


def fine_grid(terms, given, now, spot, size=400):
    """QuantLib's finite-difference engine, extrapolated in time since exercise and curves are first order."""

    def solve(steps):
        def engine(process, dividends):
            return ql.FdBlackScholesVanillaEngine(
                process, dividends, steps, 2 * size, 0, ql.FdmSchemeDesc.TrBDF2()
            )

        return _npv(terms, given, now, spot, engine)

    return 2 * solve(size) - solve(size // 2) if terms.american or given.curve else solve(size)


def integral_equation(terms, given, now, spot):
    """Andersen, Lake and Offengenden's American value: far finer than a grid, but without dividends."""
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    return _npv(terms, given, now, spot, lambda process, _: ql.QdFpAmericanEngine(process, scheme))


def _npv(terms, given, now, spot, engine):
    # QuantLib counts whole days, so each of its days stands for half an hour, with rates to match.
    scale, count, today = 48, ql.Actual365Fixed(), ql.Date(2, 1, 1901)

    def day(moment):
        return today + round((moment.astimezone(UTC) - now) / HALF_HOUR)

    def flat(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(today, float(rate) / scale, count))

    rates = flat(given.rate)
    if given.curve:
        noon = in_paris(datetime.combine(now.date(), time(12)))
        zero = ql.LinearInterpolation(
            *zip(*((float(p.years), float(p.rate)) for p in given.curve), strict=True)
        )
        days = range(0, day(terms.expiry) - today + 13, 12)
        years = [(now + n * HALF_HOUR - noon) / timedelta(365) for n in days]
        interest = [zero(max(t, 0), True) * t for t in years]
        discounts = [exp(interest[0] - total) for total in interest]
        rates = ql.YieldTermStructureHandle(ql.DiscountCurve([today + n for n in days], discounts, count))
    vol = ql.BlackConstantVol(today, ql.NullCalendar(), float(given.vol) / scale**0.5, count)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(float(spot))),
        rates if terms.on_future else flat(given.dividend_yield),
        rates,
        ql.BlackVolTermStructureHandle(vol),
    )
    drops = [(datetime.combine(d.ex_date, time(), PARIS), float(d.amount)) for d in given.dividends]
    dividends = [ql.FixedDividend(amount, day(when)) for when, amount in drops if now < when <= terms.expiry]
    end = day(terms.expiry)
    payoff = ql.PlainVanillaPayoff(
        ql.Option.Call if terms.right == "C" else ql.Option.Put, float(terms.strike)
    )
    priced = ql.VanillaOption(
        payoff, ql.AmericanExercise(today, end) if terms.american else ql.EuropeanExercise(end)
    )
    priced.setPricingEngine(engine(process, [] if terms.on_future else dividends))
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        return priced.NPV()
