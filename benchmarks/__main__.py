"""Measure Coulisse beside its baselines, and print the table as Markdown."""

import argparse
import os
import platform
import re
import sys
import time
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.apart import apart
from benchmarks.figures import HEADING, Unsound
from benchmarks.rows import ROWS, measure


def machine() -> str:
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    facts = [
        f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}",
        platform.system(),
        f"Python {platform.python_version()}",
    ]
    for package in ("nautilus_trader", "QuantLib", "nats-py"):
        try:
            facts.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            facts.append(f"no {package}")
    return f"{', '.join(facts)}. Load average at the start: {os.getloadavg()[0]:.1f}."


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"all by default: {', '.join(ROWS)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, which show only that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}; choose among {', '.join(ROWS)}")
    warning = " These are tiny sizes: do not quote the figures." if arguments.quick else ""
    print(f"{machine()}{warning}\n\n{HEADING}", flush=True)
    status = 0
    for name in arguments.names or ROWS:
        started = time.monotonic()
        try:
            with apart(measure, name, arguments.quick) as step:
                print(*(figure.markdown(name) for figure in step()), sep="\n", flush=True)
        except Unsound as error:
            print(f"{name} is not measured: {error}", file=sys.stderr)
            status = 1
        if not sys.stdout.isatty():
            print(f"{name} took {time.monotonic() - started:.0f} s", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
