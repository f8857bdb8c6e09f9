"""The subject for each message. A cancel names no class, so recent orders are remembered."""

import time
from collections import OrderedDict
from datetime import datetime
from functools import lru_cache

from msgspec import Struct

from coulisse.client.replies import ABOUT_AN_ID
from coulisse.errors import InvalidMessage
from coulisse.messages.events import Event, OrderRejected
from coulisse.messages.inputs import Input, NewOrder
from coulisse.wire.subjects import ALL, Address, channel_of, check_token, input_subject, key_of

REMEMBERED_ORDERS = 100_000
REMEMBERED_SECONDS = 12 * 3600
"""Less than the service remembers an id, after which it may name another order."""


class _Sent(Struct, gc=False):
    key: str
    deadline: datetime | None
    at: float
    doubtful: bool = False
    """An id is unique only within a shard, so it may name an order elsewhere."""


class Routes:
    """What is forgotten, or was never known, goes to every shard."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._sent: OrderedDict[tuple[str, str], _Sent] = OrderedDict()

    def key(self, message: Input) -> str:
        """The last token of the subject. For an order, it is remembered."""
        if isinstance(message, ABOUT_AN_ID) and (sent := self._recall(message.account, message.id)):
            return ALL if sent.doubtful else sent.key
        key = _routable(key_of(message))
        if isinstance(message, NewOrder):
            self._remember(message, key)
        return key

    def subject(self, message: Input, key: str) -> str:
        channel = channel_of(message)
        account = getattr(message, "account", None) if channel == "orders" else None
        return input_subject(self._name, Address(channel, key, account))

    def first_deadline(self, order: NewOrder) -> datetime | None:
        """The deadline with which this order went before, if it did."""
        sent = self._recall(order.account, order.id)
        return sent.deadline if sent and sent.key == _routable(key_of(order)) else None

    def note(self, reply: Event) -> None:
        if isinstance(reply, OrderRejected) and (sent := self._recall(reply.account, reply.id)):
            sent.doubtful = True

    def _recall(self, account: str, id: str) -> _Sent | None:
        sent = self._sent.get((account, id))
        return sent if sent and time.time() - sent.at < REMEMBERED_SECONDS else None

    def _remember(self, order: NewOrder, key: str) -> None:
        if (sent := self._recall(order.account, order.id)) is None:
            self._sent[order.account, order.id] = _Sent(key, order.deadline, time.time())
            if len(self._sent) > REMEMBERED_ORDERS:
                self._sent.popitem(last=False)
        elif sent.key != key:
            sent.doubtful = True


@lru_cache(maxsize=4096)
def _routable(key: str | None) -> str:
    try:
        return ALL if key is None else check_token("key", key)
    except InvalidMessage:
        return ALL  # the service has the better words for a malformed name
