"""Questions about classes, series and prices. None changes anything."""

from datetime import timedelta
from decimal import Decimal

from msgspec import structs

from coulisse.engine.admission import check_strategy, resolve_legs
from coulisse.engine.catalog import Catalog, Month, Rules, shard_of
from coulisse.engine.expiry import last_cutoff
from coulisse.engine.final_prices import FinalPrices
from coulisse.engine.ledger import Ledger
from coulisse.engine.limits import PriceLimits
from coulisse.engine.listing import Listing
from coulisse.engine.references import References
from coulisse.engine.refusal import Refused
from coulisse.errors import nearest
from coulisse.messages import queries as q
from coulisse.messages.reasons import Reason
from coulisse.messages.values import NEVER, Leg, Limits, plain


class MarketQueries:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        listing: Listing,
        references: References,
        limits: PriceLimits,
        final_prices: FinalPrices,
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._references, self._limits, self._final_prices = references, limits, final_prices

    def classes(self, query: q.QueryClasses) -> q.AnswerClasses:
        host, shards = self._catalog.host, self._ledger.shards
        if query.plugin is not None and query.plugin not in host.plugins:
            text = (
                f"No plugin {query.plugin!r} is enabled; the nearest is "
                f"`{nearest(query.plugin, host.plugins)}`."
            )
            raise Refused(Reason.UNKNOWN_INSTRUMENT, text)
        rows = [
            q.ClassRow(
                code,
                c.name,
                c.underlying,
                host.owners[code],
                c.currency,
                c.kind,
                c.unit,
                shard_of(c.underlying, shards),
            )
            for code, c in sorted(host.contracts.items())
            if query.plugin in (None, host.owners[code])
        ]
        return q.AnswerClasses(classes=rows)

    def expiries(self, query: q.QueryExpiries) -> q.AnswerExpiries:
        rules = self._rules(query.code)
        if rules.expiry is None:
            table = f"[plugins.{self._catalog.host.owners[rules.code]}.class.{rules.code}]"
            raise Refused(
                Reason.NOT_LISTED, f"The calendar of {rules.code} is unknown, until `{table}` gives it."
            )
        provenance = rules.expiry.provenance
        return q.AnswerExpiries(
            code=rules.code, expiries=list(rules.open), rule=str(provenance), status=provenance.status
        )

    def strikes(self, query: q.QueryStrikes) -> q.AnswerStrikes:
        rules = self._rules(query.code)
        if rules.contract.kind != "option":
            raise Refused(
                Reason.UNKNOWN_INSTRUMENT, f"{rules.code} is a class of futures, which have no strikes."
            )
        month = rules.month(query.month)
        answer = q.AnswerStrikes(code=rules.code, month=query.month, strikes=[])
        if query.price is None:
            if not month.is_over:
                known = self._ledger.state.month(month.key)
                answer.strikes, answer.adjusted = sorted(known.strikes), sorted(known.lots)
        elif ladder := self._listing.ladder(month, query.price):
            answer.strikes = [plain(strike) for strike in ladder.strikes]
            answer.rule, answer.status = str(ladder.provenance), ladder.provenance.status
        else:
            answer.rule = "no policy: its series come from `series.add`"
        return answer

    def limits(self, query: q.QueryLimits) -> q.AnswerLimits:
        steps: list[q.Step] = []
        limits, instrument, legs = self._explained(query, steps)
        return q.AnswerLimits(**structs.asdict(limits), instrument=instrument, legs=legs, working=steps)

    def trade_review(self, query: q.QueryTradeReview) -> q.AnswerTradeReview:
        limits, instrument, _ = self._explained(query, [])
        within = limits.low <= query.price <= limits.high
        return q.AnswerTradeReview(
            verdict="within_range" if within else "outside_range",
            price=query.price,
            limits=limits,
            instrument=instrument,
        )

    def chain(self, query: q.QueryChain) -> q.AnswerChain:
        rules, rows = self._rules(query.code), []
        months = (
            self._listing.live_months(rules, rules.day) if query.month is None else [rules.month(query.month)]
        )
        spot: Decimal | None = None
        for series in (self._catalog.series(id) for month in months for id in self._listing.listed(month)):
            if spot is None and (mark := self._references.spot(series, NEVER)):
                spot = mark.price
            try:
                rows.append(q.ChainRow(series.id, self._limits.current(series)))
            except Refused:
                rows.append(q.ChainRow(series.id))
        return q.AnswerChain(code=rules.code, series=rows, spot=spot)

    def expiring(self, query: q.QueryExpiring) -> q.AnswerExpiring:
        ledger, rows = self._ledger, []
        until = ledger.today + timedelta(days=query.days)
        for key, known in ledger.state.months.items():
            if key[:-7] in self._catalog.host.contracts:
                month = self._catalog.rules(key[:-7]).month(key[-6:])
                wanted = known.held_series() or ((known.listed or known.lots) and not month.is_over)
                if wanted and month.last_day is not None and month.last_day <= until:
                    rows.append(self._expiring(month))
        return q.AnswerExpiring(expiring=sorted(rows, key=lambda row: (row.last_trading_day, row.code)))

    def _expiring(self, month: Month) -> q.ExpiringRow:
        rules, day = month.rules, month.last_day or month.rules.day
        cutoff = last_cutoff(month, rules.exercise, day) if rules.contract.kind == "option" else None
        return q.ExpiringRow(
            rules.code, month.month, day, month.trading_ends, cutoff, self._final_prices.indication(month)
        )

    def _explained(
        self, query: q.QueryLimits | q.QueryTradeReview, steps: list[q.Step]
    ) -> tuple[Limits, str | None, tuple[Leg, ...] | None]:
        legs = resolve_legs(self._catalog, query.instrument, query.legs)
        if query.legs is None:
            return self._limits.explained(legs[0][0], query.reference, steps), legs[0][0].id, None
        check_strategy(legs)
        spelt = tuple(Leg(series.id, ratio) for series, ratio in legs)
        return self._limits.strategy(legs, query.reference, steps), None, spelt

    def _rules(self, code: str) -> Rules:
        return self._catalog.rules(self._catalog.contract(code).code)
