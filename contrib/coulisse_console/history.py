"""The latest events about accounts, in buffers of a fixed size."""

import contextlib
import functools
import operator
from collections import deque
from typing import Literal

import msgspec

from coulisse.api import Bus, events, queries

KEPT = 2000
Kind = Literal["all", "refused", "fills"]
REFUSALS = (events.OrderRejected, events.AmendRejected, events.CancelRejected, events.ExerciseRejected)
FILLS = (events.OrderFilled, events.OrderBusted)
OTHERS = (
    *(events.OrderAccepted, events.OrderAmended, events.OrderLive, events.OrderUnknown),
    *(events.OrderCancelling, events.OrderCancelled, events.Killed, events.Resumed),
    *(events.ExerciseAccepted, events.ExerciseWithdrawn, events.Exercised, events.Assigned, events.Lapsed),
    *(events.PositionClosed, events.Cash, events.Delivery, events.FutureDelivered),
)
SHOWN = (*REFUSALS, *FILLS, *OTHERS)


class History:
    """Refusals and fills have buffers of their own, so that a flood of quotes cannot push them out."""

    def __init__(self) -> None:
        self.seq = 0
        """The last event's, of any type."""
        self.kept: dict[Kind, deque[events.Recorded]] = {
            "all": deque(maxlen=KEPT),
            "refused": deque(maxlen=KEPT),
            "fills": deque(maxlen=KEPT),
        }
        self.ticking: deque[events.Recorded] = deque(maxlen=1)
        """Names the class of futures that last began to trade."""
        everything, refused, fills = self.kept.values()
        self._buffers: dict[type, tuple[deque[events.Recorded], ...]] = {
            events.BookMoving: (self.ticking,),
            **dict.fromkeys(OTHERS, (everything,)),
            **dict.fromkeys(REFUSALS, (everything, refused)),
            **dict.fromkeys(FILLS, (everything, fills)),
        }

    def note(self, event: events.Recorded) -> None:
        """The bus's listener: all that the console does in the order path."""
        self.seq = event.seq
        for buffer in self._buffers.get(type(event), ()):
            buffer.append(event)

    async def recall(self, bus: Bus, through_seq: int) -> None:
        """Put the journal's events from before this process began in front of those heard since."""
        if heard := self.kept["all"]:
            through_seq = heard[0].seq - 1 if len(heard) < KEPT else 0
        older = await _read(bus, max(0, through_seq - KEPT), through_seq)
        for buffer in self.kept.values():
            mine = [event for event in older if any(buffer is b for b in self._buffers[type(event)])]
            merged = {event.seq: event for event in (*mine, *buffer)}
            buffer.clear()
            buffer.extend(merged[seq] for seq in sorted(merged))


async def _read(bus: Bus, after_seq: int, through_seq: int) -> list[events.Recorded]:
    decoder = msgspec.json.Decoder(functools.reduce(operator.or_, SHOWN))
    found: list[events.Recorded] = []
    while after_seq < through_seq:
        page = await bus.request(queries.QueryEvents(after_seq=after_seq, limit=250))
        if not isinstance(page, queries.AnswerEvents) or not page.events:
            break
        for raw in page.events:
            with contextlib.suppress(msgspec.ValidationError):  # a type that the blotter does not show
                found.append(decoder.decode(raw))
        after_seq = msgspec.json.decode(page.events[-1], type=_Numbered).seq
    return found


class _Numbered(msgspec.Struct):
    seq: int
