"""The counterparty's messages as inputs for the engine. What cannot be read becomes an alert."""

from collections import OrderedDict

from coulisse.api import inputs, outbound
from coulisse_fix.alerts import RaiseAlert, alert
from coulisse_fix.fields import Incoming, Tag, Unreadable
from coulisse_fix.fills import BUST, CORRECTION, TRADE, Fills
from coulisse_fix.identifiers import Identifiers, Reference
from coulisse_fix.outbox import Outbox
from coulisse_fix.requests import reference_of
from coulisse_fix.settings import FixSettings
from coulisse_fix.status import is_settled, read_status
from coulisse_fix.steps import DONE_FOR_DAY, Step, answer, cancelled, has_ended

MAX_REMEMBERED = 100_000
NEW, REPLACED, REJECTED, RESTATED, STATUS = "0", "5", "8", "D", "I"
CHANGES_NOTHING = {"A", "6", "E", "7", "B", "J", "K", "L", DONE_FOR_DAY}
"""Pending new, cancel and replace; stopped; calculated; held for clearing, released; triggered."""
RENEWED = "1"
STATUS_REQUEST = "H"
SHOWN = (Tag.MsgType, Tag.MsgSeqNum, Tag.ClOrdID, Tag.PosReqID, Tag.OrderID, Tag.ExecType, Tag.ExecID,
         Tag.Side, Tag.Symbol, Tag.LastQty, Tag.LastPx)  # fmt: skip


def not_booked(message: Incoming, why: str) -> RaiseAlert:
    """An alert with enough of the message for an operator to look it up."""
    shown = " ".join(f"{tag.name}={value[:60]}" for tag in SHOWN if (value := message.get(tag)))
    subject = message.get(Tag.ExecID) or message.get(Tag.MsgSeqNum)
    return alert("fix_report", subject, f"A FIX message was not booked: {why[:300]} ({shown})")


class Reports:
    """Reads each message, and closes the questions that it answers."""

    def __init__(self, settings: FixSettings, identifiers: Identifiers, outbox: Outbox) -> None:
        self._ids = identifiers
        self._outbox = outbox
        self._fills = Fills(settings)
        self._sent: OrderedDict[str, tuple[str, Reference]] = OrderedDict()

    def note_sent(self, number: str, type: str, reference: Reference) -> None:
        """A Reject names its message by sequence number alone."""
        self._sent[number] = type, reference
        if len(self._sent) > MAX_REMEMBERED:
            self._sent.popitem(last=False)

    def forget_sent(self) -> None:
        """After a logon, the same numbers may belong to a new day."""
        self._sent.clear()

    def read(self, message: Incoming) -> list[Step]:
        try:
            steps = self._read(message)
        except Unreadable as error:
            return [not_booked(message, str(error))]
        for step in steps:
            if isinstance(step, inputs.VenueCancelled) or (
                isinstance(step, inputs.VenueRejected) and step.request is None
            ):
                self._outbox.close_order(Reference(step.account, step.id))
        return steps

    def _read(self, message: Incoming) -> list[Step]:
        if message.damage:
            raise Unreadable(message.damage)
        match message.get(Tag.MsgType):
            case "8":
                return self._execution_report(message)
            case "9":
                return self._cancel_reject(message)
            case "AM":
                return self._position_report(message)
            case "3" | "j":
                return self._reject(message)
            case "AE":
                raise Unreadable("trade capture reports are not supported")
        return []

    def _execution_report(self, message: Incoming) -> list[Step]:
        kind = message.need(Tag.ExecType)
        if kind == STATUS:
            return self._status(message)
        reference = self._reference(message, Tag.ClOrdID, Tag.OrigClOrdID)
        order = reference.origin
        if kind == REJECTED:
            return self._refusal(self._reference(message, Tag.ClOrdID), message, Tag.OrdRejReason)
        if has_ended(kind, message):
            return [cancelled(reference, message)]
        if kind in CHANGES_NOTHING:
            return []
        if kind in (TRADE, CORRECTION, BUST):
            steps = self._fills.read(message, order)
            self._answered(order)
            # The rest of an immediate order may be cancelled in the report of its last trade.
            ended = kind == TRADE and has_ended(message.get(Tag.OrdStatus), message)
            return [*steps, cancelled(order, message)] if ended else steps
        if kind == NEW or (kind == RESTATED and message.get(Tag.ExecRestatementReason) == RENEWED):
            self._answered(order)
            return [answer(inputs.VenueAck, order, message)]
        if kind == REPLACED and reference.kind == "a" and self._ids.read(message.get(Tag.ClOrdID)):
            self._answered(order, reference)
            return [answer(inputs.VenueAmended, reference, message)]
        raise Unreadable(f"the venue changed the order unasked. {message.words()}".strip())

    def _status(self, message: Incoming) -> list[Step]:
        current = self._reference(message, Tag.ClOrdID, Tag.OrigClOrdID, Tag.OrdStatusReqID)
        asked = self._ids.read(message.get(Tag.OrdStatusReqID))
        question = self._outbox.question(asked) if asked else self._outbox.oldest_asked(current.origin)
        if not (isinstance(question, outbound.AskStatus) and is_settled(question, message)):
            return read_status(message, current, None)
        self._answered(reference_of(question))
        return read_status(message, current, question)

    def _cancel_reject(self, message: Incoming) -> list[Step]:
        reference = self._reference(message, Tag.ClOrdID)
        if not reference.kind:
            raise Unreadable("it refuses a cancel or an amendment, but names the order itself")
        return self._refusal(reference, message, Tag.CxlRejReason)

    def _position_report(self, message: Incoming) -> list[Step]:
        reference = self._reference(message, Tag.PosReqID, Tag.OrigPosReqRefID)
        if message.get(Tag.PosMaintAction) == "3":
            reference = Reference(reference.account, reference.id, "w")
        status, result = message.get(Tag.PosMaintStatus), message.get(Tag.PosMaintResult)
        if status is None and result is None:
            raise Unreadable("it does not say whether the instruction was accepted")
        self._answered(reference.origin)
        if status == "2" or (status is None and result != "0"):
            return self._refusal(reference, message, Tag.PosMaintResult)
        return [
            answer(inputs.VenueCancelled if reference.kind else inputs.VenueAck, reference.origin, message)
        ]

    def _reject(self, message: Incoming) -> list[Step]:
        refused_type = message.get(Tag.RefMsgType)
        sent_type, by_number = self._sent.get(message.get(Tag.RefSeqNum) or "", (None, None))
        if refused_type not in (None, sent_type):
            by_number = None
        reference = by_number or self._ids.read(message.get(Tag.BusinessRejectRefID))
        if reference is None:
            raise Unreadable(
                f"it rejects a message that is no request of this run. {message.words()}".strip()
            )
        if (refused_type or sent_type) == STATUS_REQUEST:
            # The question was refused, which says nothing of the order.
            self._answered(reference)
            text = (
                f"The venue refused to give the status of order {reference.id} of account {reference.account}"
            )
            return [alert("fix_status", reference.origin, f"{text}. {message.words()}".strip())]
        return self._refusal(
            reference, message, Tag.SessionRejectReason, Tag.BusinessRejectReason, Tag.RefTagID
        )

    def _refusal(self, reference: Reference, message: Incoming, *reasons: Tag) -> list[Step]:
        self._answered(reference)
        codes = ", ".join(f"{tag.name} {message.get(tag)}" for tag in reasons if message.get(tag))
        refusal = answer(inputs.VenueRejected, reference, message, "Refused by the venue")
        if codes:
            refusal.text = f"{(refusal.text or '')[:800]} ({codes[:200]})"
        return [refusal]

    def _reference(self, message: Incoming, *tags: Tag) -> Reference:
        for tag in tags:
            if reference := self._ids.read(message.get(tag)):
                return reference
        raise Unreadable(f"its {tags[0].name} ({tags[0]}) is not one of ours")

    def _answered(self, *references: Reference) -> None:
        for reference in references:
            self._outbox.close(reference)
