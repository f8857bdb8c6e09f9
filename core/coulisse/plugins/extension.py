"""How a plugin adds message types, and state that survives a restart."""

from collections.abc import Iterable
from typing import Any, ClassVar

from coulisse.messages.events import Event, Recorded
from coulisse.messages.inputs import Input
from coulisse.plugins.checks import View


class Extension:
    """Decide, then apply: `decide` and `react` return events, and only `apply` changes `state`.

    `state` is a `msgspec.Struct`, set by the constructor. The engine saves it in snapshots and may
    replace it, so always reach it through the extension.
    """

    inputs: ClassVar[tuple[type[Input], ...]] = ()
    """Its own inputs and queries, which go to `decide`."""
    events: ClassVar[tuple[type[Event], ...]] = ()
    """Its own events. A `Recorded` one is journalled and goes to `apply`; a `Reply` is neither."""
    follows: ClassVar[tuple[type[Recorded], ...]] = ()
    """Other events that go to `apply`, and then to `react`."""
    state: Any

    def decide(self, message: Any, view: View) -> Iterable[Event]:
        """The events that an input causes; the first answers it. Raise `InvalidMessage` to refuse it."""
        return ()

    def react(self, event: Any, view: View) -> Iterable[Recorded]:
        """The events that a followed event causes. It is not called during recovery."""
        return ()

    def apply(self, event: Any) -> None:
        """Fold an event into `state`, both live and in recovery. Read nothing but the two."""
