"""The test kit for plugins. It needs no test runner; `coulisse.pytest_plugin` offers it as fixtures."""

from coulisse.testing.conformance import CHECKS, check_conformance
from coulisse.testing.harness import Harness

__all__ = ["CHECKS", "Harness", "check_conformance"]
