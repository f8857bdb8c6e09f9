"""What a plugin with I/O gets from the bus: feeds, venues and consoles."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from coulisse.messages.events import Event, Recorded
from coulisse.messages.inputs import Input
from coulisse.messages.outbound import VenueRequest


class Bus(ABC):
    """The running service, from inside its process. Call it on its event loop only."""

    name: str
    shard: int
    shards: int

    @abstractmethod
    async def request(self, message: Input | Mapping[str, Any]) -> Event:
        """Run an input, and return its answer once its events are in the journal.

        It waits while the queue is full. Bad input is answered by `message.invalid`.
        """

    @abstractmethod
    async def publish(self, message: Input | Mapping[str, Any]) -> None:
        """Queue an input without waiting for its answer, as a feed does."""

    @abstractmethod
    def listen(self, listener: Callable[[Recorded], None]) -> Callable[[], None]:
        """Call `listener` with each event after its commit, until the returned function is called.

        The listener runs in the order path, so it must only note the event and return.
        """


Task = Callable[[Bus], Awaitable[None]]
"""Runs while this process leads, and is cancelled when it stops. One that raises is started again."""


class Venue(ABC):
    """A link to a real market."""

    @abstractmethod
    async def run(self, bus: Bus) -> None:
        """Keep the link up, and pass each report to `bus.request`. It is run as a `Task`."""

    @abstractmethod
    def send(self, request: VenueRequest) -> None:
        """Pass on a request that is in the journal, without blocking. It may come before `run` starts."""
