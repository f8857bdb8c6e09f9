"""The test kit's fixtures. Every pytest run beside Coulisse loads this file, so it imports the kit late."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from coulisse.testing import Harness


@pytest.fixture
def coulisse_harness() -> "type[Harness]":
    """Makes an in-process engine, with a clock to move: `coulisse_harness(config, on, plugins=...)`."""
    from coulisse.testing import Harness

    return Harness


@pytest.fixture
def coulisse_conformance(coulisse_check: str) -> Callable[..., None]:
    """Checks a deployment's products: `coulisse_conformance(config, plugins=...)`, once for each check."""
    from coulisse.testing import check_conformance

    return partial(check_conformance, checks=[coulisse_check])


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "coulisse_check" in metafunc.fixturenames:
        from coulisse.testing import CHECKS

        metafunc.parametrize("coulisse_check", CHECKS)
