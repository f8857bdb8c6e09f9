"""An answer as the bytes of a reply: with `shards`, and cut into pages if NATS cannot carry it whole."""

from typing import Any

import msgspec

from coulisse.messages.codec import encode
from coulisse.messages.events import Event, MessageInvalid, Reply
from coulisse.messages.queries import Page

ENVELOPE_BYTES = 64
"""Room for `shards` and `next`."""


def encode_reply(answer: Event, offset: int, shards: int, max_bytes: int) -> bytes:
    """`offset` counts the rows that earlier pages carried."""
    data: bytes | None = encode(answer)
    if data and (offset or len(data) > max_bytes):
        pageable = isinstance(answer, Reply) and not isinstance(answer, Page)
        data = _page(data, offset, max_bytes) if pageable else None
    if data is None:
        text = (
            f"The answer, `{answer.type}`, passes the NATS server's `max_payload` even as a page; raise that"
        )
        data = encode(MessageInvalid(ts=answer.ts, shard=answer.shard, cause=answer.cause, text=text))
    return b'%b,"shards":%d}' % (data[:-1], shards)


def _page(data: bytes, offset: int, max_bytes: int) -> bytes | None:
    """The rows of all the answer's lists count as one run. Its other fields are on every page."""
    fields: dict[str, Any] = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
    lists = [name for name, value in fields.items() if bytes(value).startswith(b"[")]
    rows = [
        (name, row) for name in lists for row in msgspec.json.decode(fields[name], type=list[msgspec.Raw])
    ]
    fields |= {name: [] for name in lists}
    room = max_bytes - len(encode(fields))
    for number, (name, row) in enumerate(rows[offset:], offset):
        if (room := room - len(row) - 1) < 0:
            return encode(fields | {"next": str(number)}) if number > offset else None
        fields[name].append(row)
    return encode(fields) if room >= 0 else None
