"""The conformance suite: what must hold of any product plugin, whatever its figures."""

from collections.abc import Callable, Iterable, Iterator

from coulisse.errors import nearest
from coulisse.testing import band_checks, expiry_checks, provenance_checks, rehearsal, strike_checks
from coulisse.testing.harness import Deployment, Plugins, config_of
from coulisse.testing.subject import Subject

_CHECKS: dict[str, Callable[[Subject], Iterator[str]]] = {
    "expiries": expiry_checks.faults,
    "strikes": strike_checks.faults,
    "limits": band_checks.faults,
    "settlement": rehearsal.settlement_faults,
    "provenance": provenance_checks.faults,
    "determinism": rehearsal.determinism_faults,
}
CHECKS = tuple(_CHECKS)
MOST_FAULTS_SHOWN = 10


def check_conformance(
    config: Deployment = None, *, plugins: Plugins = None, year: int = 2026, checks: Iterable[str] = CHECKS
) -> None:
    """Raise `AssertionError` unless every class that the deployment enables passes the checks in that year.

    `config` and `plugins` are as for `Harness`.
    """
    __tracebackhide__ = True
    subject = Subject(config_of(config, plugins), plugins, year)
    if not subject.contracts:
        raise AssertionError(f"{subject.config.origin} enables no class, so there is nothing to check")
    faults = []
    for name in checks:
        if name not in _CHECKS:
            raise ValueError(f"Unknown check {name!r}; the nearest is `{nearest(name, CHECKS)}`")
        faults += [f"{name}: {fault}" for fault in _CHECKS[name](subject)]
    if faults:
        more = len(faults) - MOST_FAULTS_SHOWN
        lines = faults[:MOST_FAULTS_SHOWN] + ([f"and {more} more"] if more > 0 else [])
        raise AssertionError("\n".join(lines))
