"""One module for each row of the table. Its `run(quick)` gives the figures."""

import importlib
from collections.abc import Iterator

from benchmarks.figures import Figure

ROWS = (
    "order",
    "throughput",
    "latency",
    "american",
    "tick",
    "plugins",
    "size",
    "memory",
    "restart",
    "shell",
    "shards",
    "stalls",
)


def measure(name: str, quick: bool) -> Iterator[list[Figure]]:
    yield list(importlib.import_module(f"benchmarks.rows.{name}").run(quick))
