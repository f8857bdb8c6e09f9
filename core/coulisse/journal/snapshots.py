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
_WHOLE, _FAILED = b"\nthe copy is whole", b"\nthe copy failed"
"""How the child ends what it writes, since its exit status may never reach us."""


class Copy:
    """The state as it is now, packed. On Linux a forked child encodes it while this process goes on."""

    def __init__(self, state: Callable[[], bytes], *, fork: bool) -> None:
        self._child: int | None = None
        self._collecting = False
        self._state: bytes | Exception = b""
        if fork and sys.platform == "linux":
            with contextlib.suppress(OSError):  # short of memory or processes: a stall is the lesser evil
                self._fork(state)
        if self._child is None:
            try:
                self._state = state()
            except Exception as error:  # a plugin's fault must cost the snapshot, not the service
                self._state = error

    def _fork(self, state: Callable[[], bytes]) -> None:
        reading, writing = os.pipe()
        self._pipe = os.fdopen(reading, "rb")
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._child = os.fork()  # safe beside threads: the child takes none of their locks
            if self._child == 0:
                _write_and_exit(state, writing)
        except OSError:
            self._pipe.close()
            raise
        finally:
            os.close(writing)

    async def packed(self) -> bytes:
        if isinstance(self._state, Exception):
            raise JournalError(f"the state cannot be copied: {self._state!r}")
        if self._child is None:
            return await asyncio.to_thread(_pack, self._state)
        self._collecting = True
        data = await asyncio.to_thread(self._collect)
        if data.endswith(_WHOLE):
            return data.removesuffix(_WHOLE)
        cause = data.removesuffix(_FAILED).decode() if data.endswith(_FAILED) else "its process was ended"
        raise JournalError(f"the state cannot be copied: {cause}")

    def _collect(self) -> bytes:
        with self._pipe:
            data = self._pipe.read()
        child, self._child = self._child, None  # once it is reaped, its number may be another's
        if child is not None:
            with contextlib.suppress(ChildProcessError):  # with SIGCHLD ignored, the system reaps it
                os.waitpid(child, 0)
        return data

    def abandon(self) -> None:
        if (child := self._child) is not None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
            if not self._collecting:
                self._collect()


def _pack(state: bytes) -> bytes:
    return zlib.compress(state, level=1)


def _write_and_exit(state: Callable[[], bytes], pipe: int) -> NoReturn:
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
            try:
                file.write(_pack(state()) + _WHOLE)
            except Exception as error:
                file.write(repr(error).encode() + _FAILED)
    finally:
        os._exit(0)
