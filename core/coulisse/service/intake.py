"""Subscribing to the input subjects, and handing what comes to the bus."""

from collections.abc import Sequence
from functools import partial

from coulisse.bus import BusStopped, LocalBus
from coulisse.messages.inputs import Channel
from coulisse.service.link import Link
from coulisse.service.routing import Router
from coulisse.wire.subjects import input_pattern, is_inbox

ORDER_CHANNELS: tuple[Channel, ...] = ("venue", "control", "orders", "query")
MAX_INBOX_LENGTH = 512
"""A much longer reply subject would pass the server's limit on a line, and it would drop us."""
OUTAGE = (
    "The connection to NATS was lost, and NATS keeps nothing for a subscriber that is away or too slow. "
    "Trades, settlement-window prices and a gateway's reports sent meanwhile may be missing"
)


class Intake:
    """Market data comes on the last of `links`, and all else on the first."""

    def __init__(self, bus: LocalBus, links: Sequence[Link]) -> None:
        self._bus = bus
        self._links = links
        self._router = Router(bus.engine)

    async def open(self) -> None:
        """Queries come last, so that the answer to one shows that every subject is heard."""
        orders, market, name = self._links[0], self._links[-1], self._bus.name
        await market.subscribe(input_pattern(name, "market"), self._receive)
        if market is not orders:
            await market.confirm()
        for channel in ORDER_CHANNELS:
            await orders.subscribe(input_pattern(name, channel), self._receive)
        await orders.confirm()
        for link in self._links:
            link.on_lost = partial(self._lost, link)

    async def _receive(self, subject: str, data: bytes, reply: str) -> None:
        if (ticket := self._router.ticket(subject, data, reply or None)) is None:
            return
        if reply and not (is_inbox(reply) and len(reply) <= MAX_INBOX_LENGTH):
            self._bus.counts.note_dropped("reply_subject", subject)
            return
        try:
            await self._bus.submit(ticket)
        except BusStopped:
            self._bus.counts.dropped["stopped"] += 1

    def _lost(self, link: Link) -> None:
        """Connections that are lost together raise one alert."""
        if not any(other.away for other in self._links if other is not link):
            self._bus.alert("nats_outage", OUTAGE)
