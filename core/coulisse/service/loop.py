"""The service's event loop: uvloop where it exists, made safe for nats-py."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

from nats.aio.transport import TcpTransport


def new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    # asyncio ignores a write to a socket that has just closed, and nats-py counts on that: its reader
    # finds the loss, and reconnects. uvloop raises instead, which can end the very task that reconnects.
    for name in ("write", "writelines"):
        setattr(TcpTransport, name, _ignoring_closed(getattr(TcpTransport, name)))
    return uvloop.new_event_loop()


def _ignoring_closed(write: Callable[[TcpTransport, Any], None]) -> Callable[[TcpTransport, Any], None]:
    def tolerant(transport: TcpTransport, payload: Any) -> None:
        with contextlib.suppress(RuntimeError):
            write(transport, payload)

    return tolerant
