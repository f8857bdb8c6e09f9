"""What the answer to an OrderStatusRequest says of the request that we asked about."""

from msgspec import structs

from coulisse.api import inputs, outbound
from coulisse_fix.alerts import alert
from coulisse_fix.fields import Incoming, Tag
from coulisse_fix.identifiers import Reference
from coulisse_fix.requests import reference_of
from coulisse_fix.steps import CheckFilled, Step, answer, cancelled, has_ended

FILLED, REJECTED = "2", "8"
PENDING = {"A": ("new", "amend", "cancel"), "E": ("amend", "cancel"), "6": ("amend", "cancel")}
"""The states that are about to change, and the questions that each leaves open."""


def is_settled(question: outbound.AskStatus, message: Incoming) -> bool:
    return question.about not in PENDING.get(message.need(Tag.OrdStatus), ())


def read_status(message: Incoming, current: Reference, question: outbound.AskStatus | None) -> list[Step]:
    """`current` is the id that the answer gives the order, and `question` is what it settles, if anything."""
    status = message.need(Tag.OrdStatus)
    if status == REJECTED:
        # With no open question it may be about an id that was since replaced, and must end nothing.
        return [] if question is None else _unknown(question, message)
    if status == "A":
        return []
    steps: list[Step] = [answer(inputs.VenueAck, current.origin, message)]
    if question is not None and question.about == "amend":
        steps.append(_amendment(question, message))
    if lots := message.lots(Tag.CumQty):
        steps.append(CheckFilled(current.origin, lots))
    cancel = question if question is not None and question.about == "cancel" else None
    if has_ended(status, message):
        steps.append(cancelled(reference_of(cancel) if cancel else current, message))
    elif cancel and status == FILLED:
        steps.append(answer(inputs.VenueRejected, reference_of(cancel), text="The order has been filled"))
    elif cancel:
        steps.append(_cancel_again(cancel, current))
    return steps


def _unknown(question: outbound.AskStatus, message: Incoming) -> list[Step]:
    asked = reference_of(question)
    steps: list[Step] = [answer(inputs.VenueRejected, asked, message, "The venue has no record of it")]
    if question.about == "cancel":
        text = f"The venue does not know order {asked.id} of account {asked.account}, which we ask to cancel"
        steps.append(alert("fix_status", asked.origin, text))
    return steps


def _amendment(question: outbound.AskStatus, message: Incoming) -> Step:
    """The terms decide, since some venues repeat the id that was asked for whether they know it or not."""
    qty, price = message.lots(Tag.OrderQty), message.number(Tag.Price)
    if (qty, price) == (question.qty, question.price):
        return answer(inputs.VenueAmended, reference_of(question), message)
    text = f"The venue has the order as {qty} at {price}, without this amendment"
    return answer(inputs.VenueRejected, reference_of(question), text=text)


def _cancel_again(question: outbound.AskStatus, current: Reference) -> outbound.SendCancel:
    """The order still works, so the cancel was lost. It may be a kill switch's, and can only lower risk."""
    terms = structs.asdict(question)
    terms["replaces"] = current.request if current.kind == "a" else None
    del terms["about"]
    return outbound.SendCancel(**terms)
