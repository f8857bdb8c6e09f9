"""Copying the engine's state without stopping the engine for as long as that takes."""

import asyncio
import contextlib
import gc
import os
import signal
import sys
import warnings
import zlib
from collections.abc import Callable
from typing import NoReturn

from coulisse.journal.errors import JournalError

PATIENCE_SECONDS = 600


class Copy:
    """The state as it is now, packed. On Linux a forked child encodes it while this process goes on."""

    def __init__(self, state: Callable[[], bytes], *, fork: bool) -> None:
        self._child: int | None = None
        if fork and sys.platform == "linux":
            with contextlib.suppress(OSError):  # short of memory or processes: a stall is the lesser evil
                self._fork(state)
        self._state = b"" if self._child else state()

    def _fork(self, state: Callable[[], bytes]) -> None:
        reading, writing = os.pipe()
        self._pipe = os.fdopen(reading, "rb")
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._child = os.fork()  # safe beside threads: the child takes none of their locks
            if self._child == 0:
                _write_and_exit(state, writing)
        finally:
            os.close(writing)

    async def packed(self) -> bytes:
        if self._child is None:
            return await asyncio.to_thread(_pack, self._state)
        data, status = await asyncio.to_thread(self._collect, self._child)
        self._child = None
        if status:
            raise JournalError(f"the process that copies the state ended with status {status}")
        return data

    def _collect(self, child: int) -> tuple[bytes, int]:
        with self._pipe:
            return self._pipe.read(), os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    def abandon(self) -> None:
        if self._child is not None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._child, signal.SIGKILL)


def _pack(state: bytes) -> bytes:
    return zlib.compress(state, level=1)


def _write_and_exit(state: Callable[[], bytes], pipe: int) -> NoReturn:
    status = 1
    try:
        gc.disable()
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(PATIENCE_SECONDS)
        # Sockets held open here would make a dead parent look alive.
        os.closerange(0, pipe)
        os.closerange(pipe + 1, os.sysconf("SC_OPEN_MAX"))
        os.nice(5)
        with os.fdopen(pipe, "wb") as file:
            file.write(_pack(state()))
        status = 0
    finally:
        os._exit(status)
