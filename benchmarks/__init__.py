"""Coulisse beside its baselines. docs/performance.md has the methods."""

import sys
from pathlib import Path

# The tests' `support` package starts the real servers, and holds the independent option values.
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
