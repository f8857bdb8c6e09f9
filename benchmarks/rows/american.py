"""American options' limits as the share moves through a day, beside a fresh solve for each."""

import random
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from time import thread_time

import QuantLib as ql

from benchmarks.figures import Figure, Unsound
from benchmarks.market import RATE, VOL
from benchmarks.mix import FIRST_DAY
from benchmarks.order_path import OrderPath, collect_as_the_service_does, new_engine
from coulisse.messages.model import CashDividend, Model
from coulisse.messages.queries import AnswerLimits, QueryLimits
from coulisse.messages.values import CENT, in_paris
from coulisse.pricing import OptionTerms
from support.pricing import fine_grid

CLASS = '[plugins.ieo]\nclasses = ["TO1"]\nclass.TO1.group = "I"\n'
DIVIDENDS = tuple(CashDividend(date(year, 5, 12), Decimal("0.8")) for year in range(2026, 2031))
MODEL = Model(vol=Decimal(str(VOL)), rate=Decimal(str(RATE)), dividends=DIVIDENDS)
OPENS, CLOSES, BETWEEN_MOVES = time(9, 5), time(17, 30), timedelta(minutes=1)
SPARSE = 5
"""The second figure is for a share that moves only at every fifth of those minutes."""


class FreshSolves:
    """QuantLib's finite-difference engine on its default grid, 100 by 100. Only the solve is timed."""

    def __init__(self) -> None:
        self.count, self.seconds = 0, 0.0
        self._today, days = ql.Date.from_date(FIRST_DAY), ql.Actual365Fixed()
        self._spot = ql.SimpleQuote(0)
        self._process = ql.BlackScholesProcess(
            ql.QuoteHandle(self._spot),
            ql.YieldTermStructureHandle(ql.FlatForward(self._today, RATE, days)),
            ql.BlackVolTermStructureHandle(ql.BlackConstantVol(self._today, ql.NullCalendar(), VOL, days)),
        )

    def solve(self, terms: OptionTerms, spot: Decimal) -> None:
        expiry = terms.expiry.date()
        paid = [each for each in DIVIDENDS if each.ex_date <= expiry]
        dividends = [ql.FixedDividend(float(each.amount), ql.Date.from_date(each.ex_date)) for each in paid]
        payoff = ql.PlainVanillaPayoff(
            ql.Option.Call if terms.right == "C" else ql.Option.Put, float(terms.strike)
        )
        option = ql.VanillaOption(payoff, ql.AmericanExercise(self._today, ql.Date.from_date(expiry)))
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(self._process, dividends, 100, 100))
        self._spot.setValue(float(spot))
        with ql.SavedSettings():
            ql.Settings.instance().evaluationDate = self._today
            started = thread_time()
            option.NPV()
            self.seconds += thread_time() - started
        self.count += 1


def chain(path: OrderPath, wanted: int) -> list[tuple[QueryLimits, OptionTerms]]:
    """Strikes from 30 to 50 in each of the first ten months, calls and puts."""
    expiries = path.ask("query.expiries", **{"class": "TO1"}).expiries[:10]
    strikes = wanted // (2 * len(expiries))
    return [
        (
            QueryLimits(instrument=f"TO1-{expiry.month}-{right}-{strike}"),
            OptionTerms(
                right, strike, in_paris(datetime.combine(expiry.last_trading_day, CLOSES)), True, False, CENT
            ),
        )
        for expiry in expiries
        for strike in (30 + Decimal(20) * step / strikes for step in range(strikes))
        for right in ("C", "P")
    ]


def run(quick: bool) -> Iterator[Figure]:
    wanted, moves, sampled = (20, 26, 1) if quick else (1000, 505, 3)
    path, baseline, chance = OrderPath(new_engine(CLASS)), FreshSolves(), random.Random(1)
    now = in_paris(datetime.combine(FIRST_DAY, OPENS))
    path.ask("model", ts=now, symbol="TO1", vol=VOL, rate=RATE, dividends=DIVIDENDS)
    series, process = chain(path, wanted), path.engine.process
    collect_as_the_service_does()
    spot, seconds, errors, first_solves = Decimal(40), [], [], 0
    for _ in range(moves):
        spot = round(spot * Decimal(chance.gauss(1, 0.001)), 2)
        started = thread_time()
        path.ask("price", ts=now, symbol="TO1", price=spot)
        answers = [process(query).answer for query, _ in series]
        seconds.append(thread_time() - started)
        first_solves = first_solves or path.engine.pricer.solves
        references = [each.reference for each in answers if isinstance(each, AnswerLimits)]
        if len(references) < len(series):
            raise Unsound("a series had no limits")
        for place in chance.sample(range(len(series)), sampled):
            baseline.solve(series[place][1], spot)
        if now.minute % 30 == 0:  # the fine grid counts in half hours
            for place in chance.sample(range(len(series)), min(3, sampled)):
                errors.append(abs(float(references[place]) - fine_grid(series[place][1], MODEL, now, spot)))
        now += BETWEEN_MOVES
    if (worst := max(errors) / float(CENT)) > 0.5:
        raise Unsound(f"a value lies {worst:.2f} ticks from a fine grid's")
    work = (
        f"Limits of {len(series):,} American series at {moves} prices; "
        f"{path.engine.pricer.solves:,} solves, worst error {worst:.2f} tick"
    )
    ours, theirs = moves * len(series) / sum(seconds), baseline.count / baseline.seconds
    yield Figure(work, "rate", ours, theirs, "a fresh QuantLib solve", at_least=20)
    sparse = seconds[::SPARSE]
    if path.engine.pricer.solves == first_solves:  # or a skipped minute's solves would go uncounted
        rate = len(sparse) * len(series) / sum(sparse)
        yield Figure(f"The same at only {len(sparse)} prices", "rate", rate, theirs, "the same", at_least=20)
