"""Setting the interpreter up for short pauses: its loop, its threads and its garbage collector."""

import asyncio
import contextlib
import gc
import sys
from collections.abc import Iterator

SWITCH_SECONDS = 0.0002
"""How soon the thread that commits gets the interpreter back from a busy engine; Python's own is 5 ms."""
GC_THRESHOLDS = (5_000, 5, 200)
"""Young objects are collected in short pauses, and the whole state is walked only very rarely."""


def tune_interpreter() -> None:
    sys.setswitchinterval(SWITCH_SECONDS)
    gc.set_threshold(*GC_THRESHOLDS)


def new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Recovery makes much that lasts and little garbage, so the collector waits, and then leaves it alone."""
    if gc.get_freeze_count():
        gc.unfreeze()
        gc.collect()  # the engine of an earlier spell as leader
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
