"""What a client raises. A refusal is none of these: it is an answer."""

from collections.abc import Sequence

from coulisse.errors import ConfigError, CoulisseError
from coulisse.messages.events import Event
from coulisse.messages.inputs import Input


class NotPermitted(ConfigError):
    """The NATS server does not let this user use a subject."""


class EventsLost(CoulisseError):
    """The journal cannot supply the events that would continue a stream."""


class NoAnswer(CoulisseError):
    """Time ran out. The outcome is unknown, unless `maybe_delivered` is false."""

    def __init__(
        self,
        text: str,
        message: Input,
        *,
        maybe_delivered: bool,
        replies: Sequence[Event] = (),
        missing: Sequence[int] = (),
    ) -> None:
        super().__init__(text)
        self.message = message
        """Exactly what was sent. For an order, `Client.request` with it tells what happened."""
        self.maybe_delivered = maybe_delivered
        self.replies = list(replies)
        """From the shards that did answer."""
        self.missing = list(missing)
        """The shards that did not; empty if none answered, since only a reply says how many there are."""
