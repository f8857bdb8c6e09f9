"""`Desk`: one engine in this process, behind plain method calls."""

import warnings
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Context, Decimal, localcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from coulisse.config.defaults import DEFAULT_ACCOUNT
from coulisse.config.deployment import Config, load_config
from coulisse.desk import driving
from coulisse.desk.arguments import (
    Number,
    Subject,
    When,
    day_or_moment,
    fraction_of,
    moment_of,
    month_of,
    subject_fields,
)
from coulisse.desk.outlook import NEAR, Outlook, outlook
from coulisse.desk.preview import Preview, notice_of, preview
from coulisse.desk.results import Decision, Events, PriceLimits, Rows
from coulisse.engine import Engine, Outcome
from coulisse.engine.engine import PRECISION
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages import queries as q
from coulisse.messages.inputs import Input, NewOrder
from coulisse.messages.values import Side
from coulisse.plugins.base import Plugin
from coulisse.plugins.host import Host

if TYPE_CHECKING:
    from coulisse.files import Reader

E = TypeVar("E", bound=ev.Event)
EXACT = Context(prec=PRECISION)
"""The caller's own context might round our sums."""


class Desk:
    """The exchange's rules and a paper market, with no event loop and no server.

    `config` is a path, a bundled configuration's name, or a dict in the file's shape. The clock starts at
    `on`; without it, at the first dated input, or else at the present. It moves only when told to.
    `plugins` gives the classes of enabled plugins that are not installed.
    """

    def __init__(
        self,
        config: str | Path | Mapping[str, Any] | Config = "all",
        on: When | None = None,
        *,
        plugins: Mapping[str, type[Plugin]] | None = None,
    ) -> None:
        self._engine = Engine(Host(load_config(config), plugins))
        self._reader: Reader | None = None
        self._notes: list[str] = []
        self._orders = 0
        if on is not None:
            self.advance(on)

    @property
    def now(self) -> datetime | None:
        """The clock, in Paris time; None until something has needed it."""
        return self._engine.now

    def __repr__(self) -> str:
        host = self._engine.host
        clock = "clock unset" if self.now is None else f"at {self.now:%Y-%m-%d %H:%M}"
        return (
            f"<Desk {clock}: {len(host.contracts):,} classes from {', '.join(host.plugins) or 'no plugin'}>"
        )

    # Questions

    def classes(self, plugin: str | None = None) -> Rows[q.ClassRow]:
        """The enabled classes, or one plugin's."""
        answer = driving.ask(self._engine, {"type": "query.classes", "plugin": plugin}, q.AnswerClasses)
        return Rows(answer.classes, answer)

    def expiries(self, code: str) -> Rows[q.Expiry]:
        """The months that are open, nearest first."""
        answer = self._ask({"type": "query.expiries", "class": code}, q.AnswerExpiries)
        return Rows(answer.expiries, answer)

    def strikes(self, code: str, month: str | int | date, price: Number | None = None) -> Rows[Decimal]:
        """The policy's ladder at `price`; without it, the strikes that are listed."""
        query = {"type": "query.strikes", "class": code, "month": month_of(month), "price": price}
        answer = self._ask(query, q.AnswerStrikes)
        return Rows(answer.strikes, answer)

    def limits(self, instrument: Subject, reference: Number | None = None) -> PriceLimits:
        """The price limits of an instrument or a strategy, around `reference` or the engine's own."""
        query = {"type": "query.limits", **subject_fields(instrument), "reference": reference}
        return PriceLimits.of(self._ask(query, q.AnswerLimits))

    def chain(self, code: str, month: str | int | date | None = None) -> Rows[q.ChainRow]:
        """Every listed series of a class, or of one month, with its limits where it has a reference."""
        query = {"type": "query.chain", "class": code, "month": None if month is None else month_of(month)}
        answer = self._ask(query, q.AnswerChain)
        return Rows(answer.series, answer)

    def positions(self, account: str | None = None) -> Rows[q.PositionRow]:
        """The positions that are not zero."""
        rows = driving.all_positions(self._started(), account)
        return Rows(rows, q.AnswerPositions(as_of_seq=self._engine.seq, positions=rows))

    # Orders

    def check(self, instrument: Subject, side: Side, qty: int, price: Number, **fields: Any) -> Decision:
        """Whether an order would pass. It is not placed. `fields` are those of `order.new`."""
        return Decision.of(self._started().check(self._new_order(instrument, side, qty, price, fields)), ())

    def order(self, instrument: Subject, side: Side, qty: int, price: Number, **fields: Any) -> Decision:
        """Place an order on the desk's own engine, where it may rest or fill. Nothing leaves the process."""
        outcome = self._run(self._new_order(instrument, side, qty, price, fields))
        assert isinstance(outcome.answer, ev.OrderAccepted | ev.OrderRejected)
        self._orders += "id" not in fields
        return Decision.of(outcome.answer, outcome.events)

    # Look-aheads

    def preview(
        self, symbol: str, kind: str, effective: date | str, *, close: Number | None = None, **terms: Any
    ) -> Preview:
        """What a corporate action would do at the cum price `close`. `terms` are the message's fields."""
        day = moment_of(effective).date()
        notice = notice_of(self._engine, {**terms, "symbol": symbol, "kind": kind, "effective": day})
        with localcontext(EXACT):
            return preview(self._engine, notice, close)

    def expiring(self, days: int = 7, near: Number = NEAR) -> Outlook:
        """What would come of the positions that expire within `days`, at current prices.

        A strike within the fraction `near` of the price is marked.
        """
        with localcontext(EXACT):
            return outlook([self._started()], days, fraction_of("near", near))

    # Inputs

    def send(self, message: str | Input | Mapping[str, Any], /, **fields: Any) -> Events:
        """Run any input or query: a type and its fields (`class_` for `class`), a dict, or a struct."""
        if not isinstance(message, Input):
            given = {"type": message} if isinstance(message, str) else message
            message = {**given, **{name.removesuffix("_"): value for name, value in fields.items()}}
            if message.get("ts") is not None:
                message["ts"] = moment_of(message["ts"])
        elif fields:
            raise InvalidMessage("a struct takes no further fields")
        return Events(self._run(driving.checked(self._engine, message)).events)

    def advance(self, to: When) -> Events:
        """Move the clock forward, through every close, cut-off and expiry on the way."""
        moment = moment_of(to)
        if self.now is not None and moment < self.now:
            raise InvalidMessage(
                f"The clock is at {self.now:%Y-%m-%d %H:%M} and never goes back; make a new Desk"
            )
        return self.send("clock", ts=moment)

    def load(self, *paths: str | Path, until: When | None = None, **options: Any) -> Events:
        """Run files, merged by time, up to `until`. `options` say what a file cannot tell, such as `symbol`.

        A bad row does not stop the others: it is a `message.invalid` among the events, and one warning.
        """
        from coulisse.desk.loading import run_until  # late, as few desks read files
        from coulisse.files import FileOptions, Reader

        events, settings = Events(), FileOptions.of(options)
        self._reader = self._reader or Reader(self._engine, self._notes.append)
        self._notes.clear()
        end = None if until is None else day_or_moment(until)
        entries = self._reader.read([(path, settings) for path in paths], timeless=True)
        for outcome in run_until(self._engine, entries, end, self._notes.append):
            self._engine.host.observe(outcome.recorded)
            events += outcome.events
        events.notes = tuple(self._notes)
        if bad := [event.text for event in events if isinstance(event, ev.MessageInvalid)]:
            warnings.warn(f"{len(bad)} of the inputs could not be read. The first: {bad[0]}", stacklevel=2)
        return events

    def _started(self) -> Engine:
        if self.now is None:
            self.advance(moment_of(None))
        return self._engine

    def _run(self, message: Input) -> Outcome:
        return driving.run(self._started() if message.ts is None else self._engine, message)

    def _ask(self, query: Mapping[str, Any], kind: type[E]) -> E:
        return driving.ask(self._started(), query, kind)

    def _new_order(
        self, instrument: Subject, side: Side, qty: int, price: Number, fields: Mapping[str, Any]
    ) -> NewOrder:
        defaults = {"id": f"desk-{self._orders + 1}", "account": DEFAULT_ACCOUNT}
        given = {**subject_fields(instrument), "side": side, "qty": qty, "price": price}
        order = driving.checked(self._engine, {**defaults, **fields, **given, "type": "order.new"})
        assert isinstance(order, NewOrder)
        return order
