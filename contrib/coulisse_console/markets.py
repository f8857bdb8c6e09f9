"""The two panels that show a class: the option chain, and the plot of a future."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal

from coulisse.api import Instrument, InvalidMessage, events, parse_instrument, queries
from coulisse_console.answers import Answers
from coulisse_console.history import History
from coulisse_console.panels import Basis, Chain, Choice, Picked, Plot, Series, Strike
from coulisse_console.trace import Trace

TRACES = 16
EXPIRIES_SECONDS = 5.0
CHAIN_REFRESHES = 2
"""A chain is the dearest query, so it is asked at every second refresh at most."""


class Markets:
    def __init__(self, answers: Answers, history: History, refresh_seconds: float) -> None:
        self.classes: dict[str, queries.ClassRow] = {}
        """This shard's."""
        self.listed: list[str] = []
        """The classes that have series, which make a better first view than the others."""
        self._answers = answers
        self._history = history
        self._refresh_seconds = refresh_seconds
        self._traces: dict[str, Trace] = {}

    async def chain(self, choice: Choice, held: Iterable[str], day: int) -> Chain:
        picked = await self._pick("option", choice, held, day)
        if picked.code is None or picked.month is None:
            return Chain(picked=picked)
        query = queries.QueryChain(code=picked.code, month=picked.month)
        answer = await self._answers.get(query, self._refresh_seconds * (CHAIN_REFRESHES - 0.5))
        if not isinstance(answer, queries.AnswerChain):
            picked.problem = _problem(answer)
            return Chain(picked=picked)
        return _by_strike(picked, answer)

    async def plot(self, choice: Choice, span: timedelta, held: Iterable[str], day: int) -> Plot:
        picked = await self._pick("future", choice, held, day)
        if picked.code is None or picked.month is None:
            return Plot(picked=picked)
        trace = self._trace(f"{picked.code}-{picked.month}")
        query = queries.QueryLimits(instrument=trace.instrument)
        answer = await self._answers.get(query, self._refresh_seconds / 2)
        plot = Plot(picked=picked)
        if answer is not None:
            trace.sample(answer, self._history.seq)
        if isinstance(answer, queries.AnswerLimits):
            plot.basis = Basis(answer.method, answer.rule, answer.status)
        else:
            picked.problem = _problem(answer)
        plot.points, plot.marks = trace.drawn(self._history, span)
        return plot

    def _trace(self, instrument: str) -> Trace:
        trace = self._traces.pop(instrument, None) or Trace(instrument, self._refresh_seconds + 5)
        self._traces[instrument] = trace
        if len(self._traces) > TRACES:
            del self._traces[next(iter(self._traces))]
        return trace

    async def _pick(self, kind: str, choice: Choice, held: Iterable[str], day: int) -> Picked:
        code, month, settled = (choice.code or "").upper(), choice.month, True
        if not self._has(kind, code):
            recent = next((i for i in self._in_use(held) if self._has(kind, i.code)), None)
            ticking = [event.code for event in self._history.ticking if isinstance(event, events.BookMoving)]
            first = next(
                (code for code in (*ticking, *self.listed, *self.classes) if self._has(kind, code)), ""
            )
            code, month, settled = (recent.code, recent.month, True) if recent else (first, None, False)
        if not code:
            return Picked(problem=f"No class of {kind}s is served here.")
        answer = await self._answers.get(queries.QueryExpiries(code=code), EXPIRIES_SECONDS, day)
        if not isinstance(answer, queries.AnswerExpiries):
            return Picked(code=code, problem=_problem(answer))
        months = [expiry.month for expiry in answer.expiries]
        if not months:
            return Picked(code=code, problem=f"{code} has no open month.")
        month = month if month in months else months[0]
        return Picked(code=code, month=month, months=answer.expiries, settled=settled)

    def _has(self, kind: str, code: str) -> bool:
        return code in self.classes and self.classes[code].kind == kind

    def _in_use(self, held: Iterable[str]) -> Iterator[Instrument]:
        """The instruments of the latest orders, then of the positions."""
        kept = reversed(self._history.kept["all"])
        ordered = (event.instrument for event in kept if isinstance(event, events.OrderDecision))
        for text in dict.fromkeys((*ordered, *held)):
            try:
                yield parse_instrument(text or "")
            except InvalidMessage:
                continue


def _by_strike(picked: Picked, answer: queries.AnswerChain) -> Chain:
    strikes: dict[tuple[Decimal, int], Strike] = {}
    bases: dict[Basis, int] = {}
    for row in answer.series:
        instrument, series = parse_instrument(row.instrument), Series(row.instrument)
        if instrument.strike is None:
            continue
        if (limits := row.limits) is not None:
            basis = bases.setdefault(Basis(limits.method, limits.rule, limits.status), len(bases))
            series = Series(
                row.instrument, limits.min_sell, limits.reference, limits.max_buy, limits.delta, basis
            )
        key = instrument.strike, instrument.version
        strike = strikes.setdefault(key, Strike(*key))
        if instrument.right == "C":
            strike.call = series
        else:
            strike.put = series
    rows = [strikes[key] for key in sorted(strikes)]
    return Chain(picked=picked, as_of=answer.ts, spot=answer.spot, strikes=rows, bases=list(bases))


def _problem(answer: events.Event | None) -> str:
    if isinstance(answer, queries.QueryRejected | events.MessageInvalid):
        return answer.text
    return "Waiting for the engine."
