"""A group of inputs that commit together, and where their results go beyond this process."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from msgspec import Struct

from coulisse.bus.lanes import Ticket
from coulisse.messages.events import Event, Recorded
from coulisse.messages.outbound import VenueRequest

Answer = tuple[Ticket, Event]


class Batch(Struct):
    """What has been decided since the last commit. None of it may be seen yet."""

    events: list[Recorded] = []
    answers: list[Answer] = []
    outbound: list[VenueRequest] = []
    inputs: int = 0


class Outlet(ABC):
    """The way out to NATS."""

    published_seq: int
    """The events up to here have surely left."""
    max_bytes: int
    """The largest answer that it can carry."""

    @abstractmethod
    async def publish(self, events: Sequence[Recorded], encoded: Sequence[bytes]) -> None:
        """Send events that are committed."""

    @abstractmethod
    async def reachable(self) -> None:
        """Wait until what is sent leaves at once."""

    @abstractmethod
    async def forward(self, requests: Sequence[VenueRequest]) -> None:
        """Send requests to the gateway."""

    @abstractmethod
    async def reply(self, answers: Sequence[Answer]) -> None:
        """Send each answer whose ticket names an inbox."""
