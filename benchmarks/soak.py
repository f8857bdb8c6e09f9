"""Faults under order load, for long: python benchmarks/soak.py [--faults N] [--seed S] [NAME...]

Each run ends in an audit, which raises if an answered order was lost or doubled.
"""

import argparse
import asyncio
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import chaos


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(chaos.FAULTS))
    parser.add_argument("--faults", type=int, default=20, help="in each run")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(chaos.FAULTS):
        parser.error(f"no such run: {', '.join(unknown)}")
    print("| Run | Faults | Orders audited | Answers lost, then repeated | Outage, median | Longest |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in arguments.names or chaos.FAULTS:
        with tempfile.TemporaryDirectory() as folder:
            report = asyncio.run(chaos.run(name, Path(folder), arguments.seed, arguments.faults))
        outages = f"{statistics.median(report.outage_seconds):.1f} s | {max(report.outage_seconds):.1f} s"
        print(
            f"| `{name}` | {report.faults} | {report.orders:,} | {report.repeats} | {outages} |", flush=True
        )


if __name__ == "__main__":
    main()
