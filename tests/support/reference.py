"""The exchange's documents and real market data, which cannot be shipped with the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("COULISSE_REFERENCE", ROOT.parent / "shared"))


def reference_file(name):
    """The path of a reference file; the test skips where the folder is absent."""
    if not REFERENCE.is_dir():
        pytest.skip("needs the exchange's documents and real data, which are not ours to ship")
    return REFERENCE / name
