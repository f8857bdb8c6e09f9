"""A venue: a made-up market that fills every outright at once, at its own price. Set `venue` to its name."""

import asyncio
from typing import Any

from coulisse.api import Bus, Plugin, Venue, hookimpl, outbound


class EagerMarket(Venue):
    def __init__(self) -> None:
        self._requests: asyncio.Queue[outbound.VenueRequest] = asyncio.Queue()

    def send(self, request: outbound.VenueRequest) -> None:
        self._requests.put_nowait(request)

    async def run(self, bus: Bus) -> None:
        while True:
            request = await self._requests.get()
            for report in reports(request):
                await bus.request({"id": request.id, "account": request.account, **report})


def reports(request: outbound.VenueRequest) -> list[dict[str, Any]]:
    """A real link would write the request to its market, and turn the market's answers into these."""
    match request:
        case outbound.SendOrder(legs=None):
            fill = {"exec_id": f"fill-{request.id}", "qty": request.qty, "price": request.price}
            return [{"type": "venue.ack", "venue_id": f"eager-{request.id}"}, {"type": "venue.fill", **fill}]
        case outbound.SendOrder() | outbound.SendExercise() | outbound.SendAbandon():
            return [{"type": "venue.rejected", "text": "this market takes outright orders only"}]
        case outbound.SendAmend() | outbound.SendCancel():
            return [{"type": "venue.rejected", "request": request.request, "text": "too late"}]
    # After a restart the engine asks about what had no answer. This market cannot know, and a guess
    # could lose a fill, so the order stays `unknown` for an operator to settle.
    return []


class EagerVenue(Plugin):
    api_version = 1

    @hookimpl
    def coulisse_venue(self) -> Venue:
        return EagerMarket()
