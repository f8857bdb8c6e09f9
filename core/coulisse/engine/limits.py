"""The prices that the exchange will take: a reference, a table's range, and what multiplies it."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from coulisse.engine.catalog import Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.prices import Prices
from coulisse.engine.references import Reference, References
from coulisse.engine.refusal import Refused
from coulisse.messages.queries import Step
from coulisse.messages.reasons import Reason
from coulisse.messages.values import CENT, ZERO, Limits, Status, plain
from coulisse.rules.limits import Band, LimitRule, Tick
from coulisse.rules.provenance import Provenance, weakest

Legs = Sequence[tuple[Series, int]]
OPERATOR = Provenance("an operator's `control.widen`", "published")
SPIKING = Provenance("the class's `spiking` setting", "assumed")
FEED = Provenance("the exchange's own limits, from the feed", "published")


@lru_cache(maxsize=4096)
def _wording(row: str, provenance: Provenance) -> str:
    return f"{row}; {provenance}"


class Range(Struct, gc=False):
    """How far the limits stand from the reference, and the rules that say so."""

    below: Decimal
    above: Decimal
    rule: str
    status: Status
    steps: list[Step] | None

    def note(self, what: str, value: object, provenance: Provenance) -> None:
        if provenance.status != self.status:
            self.status = weakest(self.status, provenance.status)
        if self.steps is not None:
            self.steps.append(Step(what, str(value), provenance.source, provenance.status))

    def multiply(self, what: str, factor: Decimal, provenance: Provenance) -> None:
        self.below, self.above = plain(self.below * factor), plain(self.above * factor)
        self.rule += f"; {what} × {factor}" + (
            "" if provenance.status == "published" else f", {provenance.status}"
        )
        self.note(what, f"× {factor}", provenance)


def limit_rule(series: Series) -> LimitRule:
    rule = series.rules.limit
    if rule is None:
        raise Refused(Reason.NOT_LISTED, f"{series.contract.code} has no limit rule, so it does not trade.")
    return rule


def strategy_tick(legs: Legs) -> Tick | None:
    """The finest among the legs'."""
    ticks = [tick for series, _ in legs if (tick := limit_rule(series).tick)]
    finest = min(ticks, key=lambda tick: tick.size, default=None)
    return finest and Tick(finest.size, finest.provenance)


def is_calendar_spread(legs: Legs) -> bool:
    futures = [series.contract.code for series, _ in legs if series.instrument.strike is None]
    opposed = sorted(ratio for _, ratio in legs) == [-1, 1]
    return (
        opposed
        and len(futures) == 2
        and futures[0] == futures[1]
        and legs[0][0].month is not legs[1][0].month
    )


class PriceLimits:
    def __init__(self, ledger: Ledger, prices: Prices, references: References) -> None:
        self._ledger, self._prices, self._references = ledger, prices, references
        self._feed_lasts = timedelta(seconds=ledger.config.timing.exchange_limits_seconds)

    def current(self, series: Series) -> Limits:
        """An outright's limits, worked out again only when something has changed."""
        version = self._prices.versions[series.contract.underlying]
        stamp, until = series.stamp
        if series.limits is None or stamp != version or (until is not None and self._ledger.now > until):
            series.limits, until = self._live(series, None)
            series.stamp = version, until
        return series.limits

    def explained(self, series: Series, reference: Decimal | None, steps: list[Step]) -> Limits:
        """The same with a delta, or around a given reference, and with its working added to `steps`."""
        if reference is None:
            return self._live(series, steps)[0]
        return self._outright(series, Reference(reference, self._ledger.now, "given reference"), steps)

    def strategy(self, legs: Legs, given: Decimal | None = None, steps: list[Step] | None = None) -> Limits:
        """The sum of ratio × reference, with a part of the widest leg's range."""
        now, references = self._ledger.now, []
        for series, _ in legs:
            if fed := self._fed(series):
                references.append(fed[0])
            elif given is not None and series.instrument.strike is None:  # a future's range needs no price
                references.append(self._references.find(series) or Reference(ZERO, now, ""))
            else:
                references.append(self._references.of(series, with_delta=steps is not None))
        pairs = list(zip(legs, references, strict=True))
        widest, at = max(pairs, key=lambda pair: self._range(pair[0][0], pair[1].price, None).above)
        span, rule = self._range(widest[0], at.price, steps), limit_rule(widest[0])
        if is_calendar_spread(legs):
            span.multiply(
                "calendar spread", rule.calendar_multiplier.value, rule.calendar_multiplier.provenance
            )
        else:
            span.multiply("strategy", rule.strategy_multiplier.value, rule.strategy_multiplier.provenance)
        if given is None:
            price = sum((ratio * each.price for (_, ratio), each in pairs), ZERO)
            deltas = [ratio * each.delta for (_, ratio), each in pairs if each.delta is not None]
            delta = sum(deltas, ZERO) if len(deltas) == len(legs) else None
            reference = Reference(price, min(each.ts for each in references), "sum of the legs", delta)
        else:
            reference = Reference(given, now, "given reference")
        return _limits(reference, span, strategy_tick(legs), signed=True)

    def _fed(self, series: Series) -> tuple[Reference, Decimal] | None:
        """The exchange's own limits while they are fresh, as their middle and the range on each side."""
        if (fed := self._prices.exchange_limits.get(series.id)) is None:
            return None
        low, high, seen = fed
        if self._ledger.now > seen + self._feed_lasts:
            return None
        return Reference((low + high) / 2, seen, "middle of the exchange's limits"), (high - low) / 2

    def _live(self, series: Series, steps: list[Step] | None) -> tuple[Limits, datetime | None]:
        now, rule = self._ledger.now, limit_rule(series)
        if fed := self._fed(series):
            reference, each_side = fed
            span = Range(each_side, each_side, FEED.source, FEED.status, steps)
            span.note("limits", f"± {each_side}", FEED)
            return _limits(reference, span, rule.tick, signed=rule.signed), reference.ts + self._feed_lasts
        reference = self._references.of(series, with_delta=steps is not None)
        fleeting = reference.decays or rule.reference_seconds is not None
        return self._outright(series, reference, steps), now if fleeting else None

    def _outright(self, series: Series, reference: Reference, steps: list[Step] | None) -> Limits:
        rule, span = limit_rule(series), self._range(series, reference.price, steps)
        spiking = self._ledger.state.of_class(series.contract.code).spiking
        if spiking.direction is not None and rule.spiking is not None:
            near = max(span.above + rule.spiking.offset * spiking.hits, rule.tick.size if rule.tick else CENT)
            far = 2 * span.above
            span.below, span.above = (far, near) if spiking.direction == "up" else (near, far)
            span.rule += f"; spiking {spiking.direction}, {spiking.hits} hits"
            span.note(f"spiking {spiking.direction}", f"− {span.below}, + {span.above}", SPIKING)
        return _limits(reference, span, rule.tick, signed=rule.signed)

    def _range(self, series: Series, price: Decimal, steps: list[Step] | None) -> Range:
        rule, months = limit_rule(series), series.month.lifetime.months
        band = series.rules.guard("its limit table", lambda: rule.table.band(price, months), Band)
        span = Range(
            band.each_side, band.each_side, _wording(band.row, band.provenance), band.provenance.status, steps
        )
        if steps is not None:
            span.note(band.row, f"± {band.each_side}", band.provenance)
        controls = self._ledger.state.of_class(series.contract.code)
        if controls.multiplier is not None:
            span.multiply("widened", controls.multiplier, OPERATOR)
        if controls.phase == "uncrossing" and (figure := rule.uncrossing_multiplier):
            span.multiply("uncrossing", figure.value, figure.provenance)
        return span


def _limits(reference: Reference, span: Range, tick: Tick | None, *, signed: bool) -> Limits:
    low, high = reference.price - span.below, reference.price + span.above
    if not signed and low < 0:
        low = ZERO
    min_sell, max_buy = low, high
    if tick is not None:
        min_sell, max_buy = tick.ceiling(low), tick.floor(high)
        if min_sell != low or max_buy != high:  # the tick counts as a figure used only where it rounds
            span.note("tick", tick.size if span.steps is None else tick.at(high), tick.provenance)
        if not signed and not min_sell:
            min_sell = tick.size
    return Limits(
        reference.price,
        reference.ts,
        low,
        high,
        low if min_sell == low else plain(min_sell),
        high if max_buy == high else plain(max_buy),
        span.rule,
        span.status,
        reference.method,
        reference.delta,
    )
