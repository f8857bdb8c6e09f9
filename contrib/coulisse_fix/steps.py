"""What a message from the counterparty calls for: mostly inputs for the engine."""

from typing import TypeVar

from msgspec import Struct

from coulisse.api import inputs, outbound
from coulisse_fix.fields import MAX_TEXT, Incoming, Tag
from coulisse_fix.identifiers import Reference

A = TypeVar("A", bound=inputs.VenueAnswer)
MAX_VENUE_ID = 128
ENDED = {"4", "C"}
"""Cancelled and expired, which are the same letters as an ExecType and as an OrdStatus."""
DONE_FOR_DAY = "3"


class CheckFilled(Struct, frozen=True):
    """The counterparty says that this many lots of the order have traded; the engine must agree."""

    order: Reference
    lots: int


class ExpectLegs(Struct, frozen=True):
    """A strategy's trade came in the form that is not booked, so it must come in the other one too."""

    order: Reference


Step = inputs.Input | outbound.SendCancel | CheckFilled | ExpectLegs


def answer(kind: type[A], reference: Reference, message: Incoming | None = None, text: str = "") -> A:
    """The venue's answer to the request that `reference` stands for."""
    venue_id = message.get(Tag.OrderID) if message else None
    return kind(
        account=reference.account,
        id=reference.id,
        request="withdraw" if reference.kind == "w" else reference.request,
        venue_id=venue_id if venue_id and venue_id != "NONE" and len(venue_id) <= MAX_VENUE_ID else None,
        text=((message.words() if message else "") or text)[:MAX_TEXT] or None,
    )


def has_ended(code: str | None, message: Incoming) -> bool:
    """Done for the day ends a day order only: any other works again tomorrow."""
    return code in ENDED or (code == DONE_FOR_DAY and message.get(Tag.TimeInForce) == "0")


def cancelled(reference: Reference, message: Incoming) -> inputs.VenueCancelled:
    """An order that ends unasked is reported under its last amendment's id, which is not what ended it."""
    return answer(inputs.VenueCancelled, reference if reference.kind == "c" else reference.origin, message)
