"""What waits for the session, and what was asked and has no answer yet.

A crash loses all of it, and may: the engine then asks again about whatever is unconfirmed.
"""

from collections import OrderedDict, deque

from msgspec import Struct, structs

from coulisse.api import outbound
from coulisse_fix.identifiers import Reference
from coulisse_fix.requests import reference_of

Question = outbound.AskStatus | outbound.AskInstructionStatus


class Waiting(Struct, frozen=True):
    request: outbound.VenueRequest
    since_seconds: float


class Outbox:
    """Requests in their order, then the questions about earlier ones."""

    def __init__(self) -> None:
        self._waiting: deque[Waiting] = deque()
        self._questions: dict[Reference, dict[Reference, Question]] = {}
        """By order, then request."""
        self._to_ask: OrderedDict[Reference, None] = OrderedDict()
        self._unsent: dict[Reference, outbound.VenueRequest] = {}

    def add(self, request: outbound.VenueRequest, now_seconds: float) -> None:
        reference = reference_of(request)
        if isinstance(request, Question):
            self._questions.setdefault(reference.origin, {})[reference] = request
            self._to_ask[reference] = None
        else:
            self._unsent.pop(reference, None)
            self._waiting.append(Waiting(request, now_seconds))

    def take(self) -> Waiting | None:
        """What is to go out next, if anything."""
        while self._waiting:
            waiting = self._waiting.popleft()
            if request := self._mended(waiting.request):
                # To ask about a request on its heels could draw an answer from before it.
                self._to_ask.pop(reference_of(request), None)
                return Waiting(request, waiting.since_seconds)
        while self._to_ask:
            reference, _ = self._to_ask.popitem(last=False)
            if request := self._mended(self._questions[reference.origin][reference]):
                return Waiting(request, 0)
        self._unsent.clear()
        return None

    def put_back(self, waiting: Waiting) -> None:
        """The session ended before it went out. A question is still open, so the next logon asks it."""
        if not isinstance(waiting.request, Question):
            self._waiting.appendleft(waiting)

    def overdue(self, before_seconds: float) -> list[outbound.VenueRequest]:
        """Give up on what has waited too long. A cancel waits for as long as it takes."""
        cancels, expired = [], []
        while self._waiting and self._waiting[0].since_seconds <= before_seconds:
            waiting = self._waiting.popleft()
            if request := self._mended(waiting.request):
                if isinstance(request, outbound.SendCancel):
                    cancels.append(waiting)
                else:
                    self.give_up(request)
                    expired.append(request)
        self._waiting.extendleft(reversed(cancels))
        return expired

    def give_up(self, request: outbound.VenueRequest) -> None:
        """The request will never go out, so those behind it must not lean on it."""
        reference = reference_of(request)
        self._unsent[reference] = request
        self.close(reference)

    def question(self, reference: Reference) -> Question | None:
        return self._questions.get(reference.origin, {}).get(reference)

    def oldest_asked(self, order: Reference) -> Question | None:
        """The question that an answer which names only its order must be for."""
        questions = self._questions.get(order, {})
        return next((question for key, question in questions.items() if key not in self._to_ask), None)

    def close(self, reference: Reference) -> None:
        """The request has its answer, so nothing more is asked about it."""
        questions = self._questions.get(reference.origin, {})
        questions.pop(reference, None)
        self._to_ask.pop(reference, None)
        if not questions:
            self._questions.pop(reference.origin, None)

    def close_order(self, order: Reference) -> None:
        """The order has ended, which answers every request about it."""
        for reference in self._questions.pop(order, {}):
            self._to_ask.pop(reference, None)

    def ask_again(self) -> None:
        """After a logon: a question, or its answer, may have been lost with the connection."""
        self._to_ask = OrderedDict.fromkeys(key for order in self._questions.values() for key in order)

    def _mended(self, request: outbound.VenueRequest) -> outbound.VenueRequest | None:
        """The request as it follows on from what did go out, or None if its order never did."""
        reference = reference_of(request)
        if reference.origin in self._unsent:
            self.close(reference)
            return None
        while isinstance(request, outbound.OrderRequest):
            skipped = self._unsent.get(Reference(request.account, request.id, "a", request.replaces))
            if not isinstance(skipped, outbound.SendAmend):
                break
            request = structs.replace(request, replaces=skipped.replaces)
        return request
