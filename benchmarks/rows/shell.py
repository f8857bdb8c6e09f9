"""`coulisse limits` from the shell, beside importing the four libraries that Coulisse is built on."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.figures import Figure, Unsound, in_turn
from benchmarks.mix import FIRST_DAY

IMPORTS = "import nats, msgspec, pluggy, structlog"


def timed(command: tuple[str, ...], cache: str) -> float:
    """An installed package has its bytecode, whatever this shell says about writing any."""
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
    started = perf_counter()
    ended = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise Unsound(f"{' '.join(command)} failed: {ended.stderr}")
    return perf_counter() - started


def run(quick: bool) -> Iterator[Figure]:
    coulisse = str(Path(sys.executable).with_name("coulisse"))
    query = coulisse, "limits", "TO1-202606-C-40", "--reference", "2.45", "--on", str(FIRST_DAY)
    imports = sys.executable, "-c", IMPORTS
    with tempfile.TemporaryDirectory() as cache:
        results = in_turn(2 if quick else 22, lambda: timed(query, cache), lambda: timed(imports, cache))
    ours, baseline = (median(side[1:]) for side in results)  # the first run compiles
    yield Figure(
        "`coulisse limits` with every product enabled", "seconds", ours, baseline, f"`{IMPORTS}`", at_most=2.5
    )
