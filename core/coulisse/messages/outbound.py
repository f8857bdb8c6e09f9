"""What goes out to a real venue. Each request is whole, so that a gateway needs no memory of its own."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from coulisse.messages.values import Facility, Hedge, Leg, Side, TimeInForce


class VenueRequest(Struct, kw_only=True, omit_defaults=True, tag_field="type"):
    """`key` is the class that it is about, and the last token of its subject."""

    ts: datetime
    key: str
    id: str
    account: str


class OrderRequest(VenueRequest, kw_only=True):
    side: Side
    qty: int
    price: Decimal
    tif: TimeInForce
    facility: Facility
    instrument: str | None = None
    legs: tuple[Leg, ...] | None = None
    expire_date: date | None = None
    hedge: Hedge | None = None
    tags: dict[str, str] | list[str] | None = None
    venue_id: str | None = None
    request: str | None = None
    """The amendment or cancel that this is, or asks about. The venue's answer repeats it."""
    replaces: str | None = None
    """The amendment that came before `request`, if there was one."""


class SendOrder(OrderRequest, tag="order.new", kw_only=True):
    """A new order."""


class SendAmend(OrderRequest, tag="order.amend", kw_only=True):
    """An amendment, with the new total `qty` and the new `price`."""


class SendCancel(OrderRequest, tag="order.cancel", kw_only=True):
    """A cancel."""


class AskStatus(OrderRequest, tag="order.status", kw_only=True):
    """Asks what became of a request that has no answer. It must not be sent as a new one."""

    about: Literal["new", "amend", "cancel"]


class InstructionRequest(VenueRequest, kw_only=True):
    instrument: str
    qty: int


class SendExercise(InstructionRequest, tag="exercise", kw_only=True):
    """An instruction to exercise."""


class SendAbandon(InstructionRequest, tag="abandon", kw_only=True):
    """An instruction not to exercise."""


class SendWithdrawal(InstructionRequest, tag="exercise.withdraw", kw_only=True):
    """Takes an instruction back. `venue.cancelled` confirms it; a refusal has `request` `withdraw`."""

    action: Literal["exercise", "abandon"]


class AskInstructionStatus(InstructionRequest, tag="exercise.status", kw_only=True):
    """Asks what became of an instruction that has no answer."""

    action: Literal["exercise", "abandon"]
