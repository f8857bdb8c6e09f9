"""What a `Desk` returns. Each result prints as a person would want to read it."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

import msgspec

from coulisse.errors import CoulisseError
from coulisse.messages.events import Event, OrderAccepted, OrderFilled, OrderRejected
from coulisse.messages.queries import AnswerLimits, QueryRejected
from coulisse.messages.reasons import Reason
from coulisse.messages.values import Limits, Status
from coulisse.text.answers import Parts, as_text, details
from coulisse.text.sentences import sentence
from coulisse.text.tables import Table

T = TypeVar("T")
MOST_ROWS_SHOWN = 60


class QueryRefused(CoulisseError):
    """The engine could not answer a query, for a stable `reason`."""

    def __init__(self, answer: QueryRejected) -> None:
        super().__init__(answer.text)
        self.answer = answer
        self.reason = answer.reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.answer,)


class Readable:
    """Prints as its `parts`, at a prompt and in a notebook."""

    __slots__ = ()

    def parts(self) -> Parts:
        raise NotImplementedError

    def _text(self) -> str:
        return as_text(self.parts(), MOST_ROWS_SHOWN)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text())}</pre>"


class Rows(Readable, list[T], Generic[T]):
    """A list, with the `rule` that gave it and that rule's `status` where there is one."""

    def __init__(self, rows: Iterable[T], answer: Event) -> None:
        super().__init__(rows)
        self.answer = answer
        self.rule: str | None = getattr(answer, "rule", None)
        self.status: Status | None = getattr(answer, "status", None)
        self._as_answered = list(self)

    def parts(self) -> Parts:
        if self != self._as_answered:  # it was sorted or edited since
            return [repr(list(self))]
        return details(self.answer) or ["No rows"]

    def __repr__(self) -> str:
        return self._text()


class Events(Readable, list[Event]):
    """Everything that happened, in order. The routine events are in the list, but are not printed."""

    notes: tuple[str, ...] = ()
    """After `load`: how each file was read."""

    def parts(self) -> Parts:
        shown = [event for event in self if not getattr(event, "routine", False)]
        rows = [(event.ts, event.type, sentence(event)) for event in shown]
        return [*self.notes, Table(("Time", "Event", "Detail"), rows) if rows else "Nothing to report"]

    def __repr__(self) -> str:
        return self._text()


class PriceLimits(AnswerLimits, Readable, kw_only=True):
    """`answer.limits`, which prints with its working."""

    @classmethod
    def of(cls, answer: AnswerLimits) -> "PriceLimits":
        return cls(**msgspec.structs.asdict(answer))

    def parts(self) -> Parts:
        return details(self) or []

    def __repr__(self) -> str:
        return self._text()


class Decision(msgspec.Struct, Readable, frozen=True, kw_only=True):
    """What became of an order. It is true if the order was accepted."""

    accepted: bool
    id: str
    reason: Reason | None = None
    text: str | None = None
    """Which rule refused it, and what would pass."""
    warnings: tuple[Reason, ...] = ()
    limits: Limits | None = None
    fills: tuple[OrderFilled, ...] = ()
    event: OrderAccepted | OrderRejected

    @classmethod
    def of(cls, event: OrderAccepted | OrderRejected, events: Sequence[Event]) -> "Decision":
        if isinstance(event, OrderRejected):
            refusal: dict[str, Any] = {"reason": event.reason, "text": event.text}
            return cls(accepted=False, id=event.id, limits=event.limits, event=event, **refusal)
        fills = (e for e in events if isinstance(e, OrderFilled))
        own = tuple(fill for fill in fills if (fill.account, fill.id) == (event.account, event.id))
        return cls(
            accepted=True, id=event.id, warnings=event.warnings, limits=event.limits, fills=own, event=event
        )

    def parts(self) -> Parts:
        verdict = "Accepted" if self.accepted else "Refused"
        return [f"{verdict}: {sentence(self.event)}", *(f"Filled: {sentence(fill)}" for fill in self.fills)]

    def __bool__(self) -> bool:
        return self.accepted

    def __repr__(self) -> str:
        return self._text()
