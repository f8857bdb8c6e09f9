"""The benchmarks still run, at tiny sizes. No figure is judged."""

import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def python(*arguments):
    """In the checkout, where `benchmarks` is the suite and not this folder."""
    return subprocess.run(
        [sys.executable, *arguments], cwd=CHECKOUT, capture_output=True, text=True, timeout=900, check=False
    )


def test_every_row_is_measured_and_documented():
    ended = python("-m", "benchmarks", "--quick")
    assert ended.returncode == 0, ended.stderr
    printed = {line.split("`")[1] for line in ended.stdout.splitlines() if line.startswith("| `")}
    assert printed == {module.stem for module in (CHECKOUT / "benchmarks/rows").glob("[a-z]*.py")}
    page = (CHECKOUT / "docs/performance.md").read_text()
    assert [name for name in printed if f"| `{name}` |" not in page] == []


def test_a_run_whose_orders_are_mostly_refused_gives_no_figure():
    script = """
from benchmarks.order_path import opened
path, mix = opened()
path.ask("control.kill")
path.run(mix.take(10))
print(path.tally.per_order)
"""
    ended = python("-c", script)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "only 0 of 10 orders were accepted" in ended.stderr
