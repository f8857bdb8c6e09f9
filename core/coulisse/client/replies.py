"""Which messages may be sent twice, and how replies from several shards or pages become one."""

from collections.abc import Sequence

from msgspec import structs

from coulisse.errors import CoulisseError, InvalidMessage
from coulisse.messages import inputs
from coulisse.messages.events import Event, MessageInvalid, Ok
from coulisse.messages.inputs import Input
from coulisse.messages.queries import Query
from coulisse.messages.reasons import Reason

ABOUT_AN_ID = (inputs.AmendOrder, inputs.CancelOrder, inputs.WithdrawInstruction, inputs.VenueReport)
"""Only the shard that has the order can answer these, and they need not say which that is."""
_KNOWN_AGAIN = (
    *ABOUT_AN_ID,
    inputs.NewOrder,
    inputs.MassQuote,
    inputs.Instruction,
    inputs.AdjustPosition,
    inputs.Assignment,
)
_BETTER_TWICE_THAN_NEVER = (Query, inputs.Kill, inputs.CancelAll, inputs.Heartbeat)


def is_repeatable(message: Input) -> bool:
    """Any other message, sent again, could undo what came between, or be counted twice."""
    return isinstance(message, _KNOWN_AGAIN + _BETTER_TWICE_THAN_NEVER)


def is_from_owner(message: Input, reply: Event) -> bool:
    """Whether the message names an order, and the reply comes from the shard that has it."""
    if not isinstance(message, ABOUT_AN_ID) or isinstance(reply, MessageInvalid):
        return False
    return getattr(reply, "reason", None) != Reason.UNKNOWN_ORDER


def is_disowned(message: Input, replies: Sequence[Event]) -> bool:
    """Whether none of several shards has a report's order. None then records it, until one is asked alone."""
    refused = all(isinstance(reply, MessageInvalid) for reply in replies)
    return isinstance(message, inputs.VenueReport) and len(replies) > 1 and refused


def the_answer(message: Input, replies: Sequence[Event]) -> Event:
    """The one reply that stands for all. A shard's `message.invalid` is not hidden by another's success."""
    for reply in replies:
        if isinstance(reply, MessageInvalid):
            raise InvalidMessage(reply.text)
    if isinstance(message, Query) and not are_alike(replies):
        raise CoulisseError(f"Each of the {len(replies)} shards has an answer of its own: use `gather`")
    return next((reply for reply in replies if not isinstance(reply, Ok)), replies[0])


def are_alike(replies: Sequence[Event]) -> bool:
    """Whether the shards say the same, their own stamps aside."""
    first, *others = (structs.replace(reply, ts=None, shard=0, cause=0) for reply in replies)
    return all(other == first for other in others)


def join_pages(first: Event, page: Event) -> None:
    """Add a page's rows to the first, whose `as_of_seq` stands: every row is at least that recent."""
    for name in first.__struct_fields__:
        if isinstance(rows := getattr(first, name), list):
            rows.extend(getattr(page, name))
        elif name == "next":
            setattr(first, name, getattr(page, name))
