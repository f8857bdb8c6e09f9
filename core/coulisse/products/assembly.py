"""Builds a class's four rules from its terms on a day."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from coulisse.errors import ConfigError
from coulisse.messages.values import ONE, Facility
from coulisse.products.layers import Resolved
from coulisse.products.shelf import Shelf, figure
from coulisse.products.terms import FinalPriceTerms
from coulisse.rules import fixings
from coulisse.rules.bands import BandedTable
from coulisse.rules.calendar import Calendar
from coulisse.rules.contract import ContractClass
from coulisse.rules.cycles import Daily, LastDay, MonthCycle, Step, Timetable, Weekly
from coulisse.rules.exercise import ExerciseRule, FinalPrice
from coulisse.rules.expiry import ExpiryRule
from coulisse.rules.hours import Hours, parse_span, parse_time
from coulisse.rules.limits import LimitRule, Tick
from coulisse.rules.provenance import Figure, Provenance, combined
from coulisse.rules.series import SeriesRule

USUAL_WEEKS_OPEN = 2
_HOURS_KEYS: dict[Facility, tuple[str, str]] = {
    "book": ("hours", "last_day_close"),
    "lis": ("lis_hours", "wholesale_last_day_close"),
    "atomx": ("atomx_hours", "wholesale_last_day_close"),
}
_MINIMUM_KEYS: dict[Facility, str] = {"lis": "lis_minimum", "atomx": "atomx_minimum"}


class Rules(Struct, frozen=True):
    expiry: ExpiryRule | None
    series: SeriesRule | None
    limit: LimitRule
    exercise: ExerciseRule | None


class Assembly:
    """One class on one day. Terms that do not fit together raise `ConfigError`."""

    def __init__(self, contract: ContractClass, resolved: Resolved, shelf: Shelf, calendar: Calendar) -> None:
        self.contract = contract
        self.resolved = resolved
        self.terms = resolved.terms
        self.shelf = shelf
        self.calendar = calendar

    def rules(self, other_steps: Iterable[Step]) -> Rules:
        """`other_steps` are those of the class's cycles on other dates."""
        lists_strikes = self.terms.strikes and self.contract.kind == "option"
        series = self.shelf.policy(self.resolved) if lists_strikes else None
        return Rules(self._expiry(other_steps), series, self._limit(), self._exercise())

    def _need(self, reason: str, *keys: str) -> None:
        if missing := [f"`{key}`" for key in keys if getattr(self.terms, key) is None]:
            raise ConfigError(f"`{self.resolved.where}`: {reason} needs {' and '.join(missing)} too")

    def _expiry(self, other_steps: Iterable[Step]) -> ExpiryRule | None:
        terms, cycle = self.terms, self.shelf.cycle(self.resolved)
        if terms.daily:
            return Daily(terms.daily, self.calendar, self._timetable(), self.resolved.provenance("daily"))
        if terms.weekly:
            provenance = self.resolved.provenance("weekly", "weeks_open")
            weeks = terms.weeks_open or USUAL_WEEKS_OPEN
            return Weekly(terms.weekly, weeks, self.calendar, self._timetable(), provenance)
        if cycle is None:
            return None
        steps, provenance = cycle
        if terms.last_day:
            provenance = combined(provenance, self.resolved.provenance("last_day"))
        last_day = terms.last_day or LastDay()
        return MonthCycle(steps, last_day, self.calendar, self._timetable(), provenance, other_steps)

    def _timetable(self) -> Timetable:
        self._need("a class with a calendar", "hours", "unit")
        timetable = {}
        for facility, (key, last_key) in _HOURS_KEYS.items():
            if (span := getattr(self.terms, key)) is None:
                continue
            start, end = parse_span(span)
            timetable[facility, False] = Hours(start, end, self.resolved.provenance(key))
            last_end = parse_time(close) if (close := getattr(self.terms, last_key)) else end
            if last_end <= start:
                raise ConfigError(
                    f"`{self.resolved.setting(last_key)}`: {close} is not after the start of `{key}`"
                )
            timetable[facility, True] = Hours(start, last_end, self.resolved.provenance(key, last_key))
        return timetable

    def _limit(self) -> LimitRule:
        terms = self.terms
        method = "theoretical" if self.contract.kind == "option" else terms.reference or "order_book"
        tick = None
        if terms.tick:
            tick = Tick(terms.tick, self.resolved.provenance("tick", "tick_above"), terms.tick_above or ())
        minimums = {facility: self._figure(key) for facility, key in _MINIMUM_KEYS.items()}
        return LimitRule(
            table=self.shelf.bands(self.resolved) if terms.limits else self._own_bands(),
            method=method,
            tick=tick,
            calendar_multiplier=self._multiplier("calendar_multiplier"),
            strategy_multiplier=self._multiplier("strategy_multiplier"),
            uncrossing_multiplier=self._figure("uncrossing_multiplier"),
            delta_tolerance=self._figure("delta_tolerance"),
            minimum_qty={facility: minimum for facility, minimum in minimums.items() if minimum},
            maximum_qty=self._figure("max_qty"),
            spiking=terms.spiking if method == "order_book" else None,
            reference_seconds=terms.reference_seconds,
            signed=bool(terms.signed),
        )

    def _own_bands(self) -> BandedTable:
        terms, where = self.terms, self.resolved.where
        heading = ", ".join(filter(None, (terms.heading, self.contract.name)))
        if terms.width:
            return BandedTable(
                heading, (), [((), [Figure(terms.width / 2, self.resolved.provenance("width"))])]
            )
        if terms.each_side is None:
            raise ConfigError(f"`{where}`: a class needs its price limits: `limits`, `width` or `each_side`")
        amounts = terms.each_side if isinstance(terms.each_side, tuple) else (terms.each_side,)
        months = (terms.each_side_months or ()) if len(amounts) > 1 else ()
        if len(amounts) != len(months) + 1:
            raise ConfigError(
                f"`{self.resolved.setting('each_side')}`: give one amount, "
                f"or {len(months) + 1} to match `each_side_months`"
            )
        provenance = self.resolved.provenance("each_side", "each_side_months" if months else "")
        author = self.resolved.author("each_side")
        return BandedTable(
            heading, months, [((), [figure(amount, provenance, author)]) for amount in amounts]
        )

    def _figure(self, key: str) -> Figure | None:
        value = getattr(self.terms, key)
        return None if value is None else Figure(Decimal(value), self.resolved.provenance(key))

    def _multiplier(self, key: str) -> Figure:
        setting = self.resolved.setting(key)
        return self._figure(key) or Figure(
            ONE, Provenance("no multiplier is published", "assumed", None, setting)
        )

    def _exercise(self) -> ExerciseRule | None:
        terms, option = self.terms, self.contract.kind == "option"
        if terms.settlement is None:
            return None
        if option:
            self._need("an option that is settled", "style", "last_cutoff")
        if terms.settlement == "future":
            self._need("settlement into a future", "future")
        cutoff = (terms.cutoff or terms.last_cutoff) if option and terms.style == "american" else None
        keys = ("settlement", "style", "cutoff" if cutoff else "", "last_cutoff", "final_price")
        counts = {key: getattr(terms, key) for key in ("value_days", "notice_days", "ratio_places")}
        return ExerciseRule(
            settlement=terms.settlement,
            final_price=self._final_price(terms.final_price) if terms.final_price else None,
            provenance=self.resolved.provenance(*keys),
            style=terms.style if option else None,
            cutoff=parse_time(cutoff) if cutoff else None,
            last_cutoff=parse_time(terms.last_cutoff) if option and terms.last_cutoff else None,
            **{key: count for key, count in counts.items() if count is not None},
        )

    def _final_price(self, terms: FinalPriceTerms) -> FinalPrice:
        if terms.window:
            mean = fixings.MinuteMean if terms.method == "minute_mean" else fixings.WindowMean
            return mean(*parse_span(terms.window), terms.places, terms.gap_seconds, self.calendar)
        if terms.at:
            return fixings.ValueAt(parse_time(terms.at), terms.places, terms.gap_seconds, self.calendar)
        if terms.method == "dividends":
            return fixings.DividendSum(terms.places, self.terms.last_day or LastDay(), self.calendar)
        if terms.method == "future":
            return fixings.FutureSettlement(terms.places)
        return fixings.Close(terms.places, or_last=terms.method == "close_or_last")
