"""The async Python client of `coulisse serve`."""

from coulisse.client.client import Client
from coulisse.client.errors import EventsLost, NoAnswer, NotPermitted
from coulisse.client.reader import UnknownEvent
from coulisse.client.stream import EventStream
from coulisse.wire.connection import CannotConnect

__all__ = ["CannotConnect", "Client", "EventStream", "EventsLost", "NoAnswer", "NotPermitted", "UnknownEvent"]
