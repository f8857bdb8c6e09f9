"""Work in a process of its own, so that no measurement inherits another's heap."""

import contextlib
import multiprocessing
import os
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

_running: list[Iterator[Any]] = []


@contextlib.contextmanager
def apart(work: Callable[..., Iterator[Any]], *arguments: Any) -> Iterator[Callable[[], Any]]:
    """Gives a function that runs the generator to its next `yield`, so that two can take turns."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(_start, work, arguments).result()
        yield lambda: process.submit(_step).result()


def resident_bytes() -> int:
    if (pages := Path("/proc/self/statm")).exists():
        return int(pages.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 1024 * int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(os.getpid())]))


def _start(work: Callable[..., Iterator[Any]], arguments: tuple[Any, ...]) -> None:
    _running.append(work(*arguments))


def _step() -> Any:
    return next(_running[0])
