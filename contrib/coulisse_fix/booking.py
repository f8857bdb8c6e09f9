"""Carries each message from the engine's thread to the journal, and holds that thread until it is there."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from coulisse.api import Bus, CoulisseError, events, inputs, outbound, queries
from coulisse_fix.alerts import alert
from coulisse_fix.fields import Incoming, Tag
from coulisse_fix.identifiers import Reference
from coulisse_fix.reports import Reports, not_booked
from coulisse_fix.steps import CheckFilled, ExpectLegs

LEGS_SECONDS = 5.0
"""How long a strategy's trade may take to come in the form that is booked."""


class Booking:
    """Build it on the bus's loop. `journal` and `turned_away` are for another thread."""

    def __init__(self, bus: Bus, reports: Reports, send: Callable[[outbound.SendCancel], None]) -> None:
        self._bus, self._reports, self._send = bus, reports, send
        self._loop = asyncio.get_running_loop()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._closed = False
        self._legs_arrive = False

    def journal(self, message: Incoming) -> None:
        """Return once the message's inputs are in the journal, or raise."""
        asyncio.run_coroutine_threadsafe(self._book(message), self._loop).result()

    def turned_away(self, reject: Incoming) -> None:
        """It cannot wait: QuickFIX holds the lock that the loop needs to send."""
        number, kind = reject.get(Tag.RefSeqNum), reject.get(Tag.RefMsgType)
        text = (
            f"FIX message {number} (MsgType {kind}) was rejected unread, and may have been a fill: "
            f"{reject.words()} (field {reject.get(Tag.RefTagID)})"
        )
        warning = alert("fix_report", number, text)
        self._loop.call_soon_threadsafe(lambda: self._in_background(self._bus.request(warning)))

    def close(self) -> None:
        """Release the engine's thread. What it was waiting for counts as not received."""
        self._closed = True
        for task in self._tasks:
            task.cancel()

    async def _book(self, message: Incoming) -> None:
        if self._closed:
            raise asyncio.CancelledError
        self._track(asyncio.current_task())
        for step in self._reports.read(message):
            match step:
                case outbound.SendCancel():
                    self._send(step)
                case CheckFilled():
                    await self._check_filled(step)
                case ExpectLegs():
                    if not self._legs_arrive:
                        self._in_background(self._await_legs(message))
                case _:
                    await self._request(step, message)

    async def _request(self, step: inputs.Input, message: Incoming) -> None:
        reply = await self._bus.request(step)
        if isinstance(reply, events.MessageInvalid):
            if isinstance(await self._bus.request(not_booked(message, reply.text)), events.MessageInvalid):
                raise CoulisseError(reply.text)  # not even an alert is journalled, so it is not received
        elif isinstance(step, inputs.VenueFill) and step.instrument:
            self._legs_arrive = True

    async def _await_legs(self, message: Incoming) -> None:
        """With the wrong `leg_fills`, every trade of a strategy would be passed over in silence."""
        await asyncio.sleep(LEGS_SECONDS)
        if not self._legs_arrive:
            why = "no trade of a strategy has come in the form that `plugins.fix.leg_fills` names"
            await self._bus.request(not_booked(message, why))

    async def _check_filled(self, claim: CheckFilled) -> None:
        """A status has no ExecIDs and no prices, so a fill that it reveals cannot be booked from it."""
        order = claim.order
        row = await self._working(order)
        if row is not None and row.qty - row.leaves < claim.lots:
            text = (
                f"The venue has filled {claim.lots} lots of order {order.id} of account {order.account}, "
                f"and {row.qty - row.leaves} are booked. Get the missing fills, and send each as `venue.fill`"
            )
            await self._bus.request(alert("fix_status", order, text))

    async def _working(self, order: Reference) -> queries.OrderRow | None:
        after = None
        while True:
            page = await self._bus.request(queries.QueryOrders(account=order.account, after=after))
            if not isinstance(page, queries.AnswerOrders):
                return None
            row = next((row for row in page.orders if row.id == order.id), None)
            if row is not None or page.next is None:
                return row
            after = page.next

    def _in_background(self, work: Coroutine[Any, Any, object]) -> None:
        self._track(self._loop.create_task(work))

    def _track(self, task: asyncio.Task[Any] | None) -> None:
        if task is not None:
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
