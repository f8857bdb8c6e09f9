"""Format 1: how a record or a snapshot is laid out in bytes. Every later release must read it.

    coulisse 1 CRC32
    {the header}
    {an event}
    {an event}

The checksum covers all that follows the first line. A record is one commit. If it is too large for
its store, its events are cut into `parts`, and it counts only once the last part is there.
"""

import re
import zlib
from datetime import datetime

import msgspec

from coulisse.journal.errors import Damaged, NewerFormat

FORMAT = 1
HEADER_ROOM_BYTES = 512
_FIRST_LINE = re.compile(rb"coulisse ([1-9]\d{0,8}) ")
_CHECKSUM_BYTES = len(b"00000000\n")


class Header(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """Where a frame belongs, and how things stood once its record was committed."""

    position: int
    writer: str
    """Drawn afresh by each process, so that it can tell its own frame from a rival's."""
    shard: int
    shards: int
    after_seq: int
    last_seq: int
    published_seq: int
    """The events up to here are known to have reached NATS."""
    clock: datetime | None = None
    part: int = 0
    parts: int = 1


_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Header).decode


def join_events(events: list[bytes]) -> bytes:
    """One to a line. A plugin's `Raw` field may hold line breaks, which in JSON are only ever spacing."""
    body = b"\n".join(events)
    if body.count(b"\n") >= len(events) or b"\r" in body:
        return b"\n".join(event.translate(None, b"\r\n") for event in events)
    return body


def pack(header: Header, body: bytes) -> bytes:
    line = _encode(header) + b"\n"
    return b"coulisse %d %08x\n%b%b" % (FORMAT, zlib.crc32(body, zlib.crc32(line)), line, body)


def unpack(frame: bytes, where: str, what: str) -> tuple[Header, bytes]:
    """A frame's header and body. `where` and `what` name the journal and the frame in an error."""
    first = _FIRST_LINE.match(frame)
    if first is None:
        raise Damaged(where, f"{what} is not one of Coulisse's")
    if int(first[1]) > FORMAT:
        raise NewerFormat(where, int(first[1]), FORMAT)
    start = first.end() + _CHECKSUM_BYTES
    if frame[first.end() : start] != b"%08x\n" % zlib.crc32(memoryview(frame)[start:]):
        raise Damaged(where, f"{what} fails its checksum")
    end = frame.find(b"\n", start)
    try:
        return _decode(frame[start:end]), frame[end + 1 :]
    except msgspec.DecodeError:
        raise Damaged(where, f"{what} has no header") from None
