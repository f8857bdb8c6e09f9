"""Comparing our positions with the clearer's."""

from collections import Counter
from collections.abc import Iterable

from msgspec import Struct

from coulisse.messages.queries import PositionRow


class Break(Struct, frozen=True, tag="break", tag_field="type"):
    """`difference` is ours less the clearer's. `account` is None where accounts are netted."""

    account: str | None
    instrument: str
    ours: int
    clearer: int
    difference: int


class Reconciliation(Struct, frozen=True):
    matched: int
    breaks: list[Break]


def compare(ours: Iterable[PositionRow], clearer: Iterable[PositionRow], *, net: bool) -> Reconciliation:
    """With `net`, each side is summed over its accounts first."""
    held, stated = _lots(ours, net), _lots(clearer, net)
    keys = sorted(key for key in held.keys() | stated.keys() if held[key] or stated[key])
    breaks = [
        Break(key[0] or None, key[1], held[key], stated[key], held[key] - stated[key])
        for key in keys
        if held[key] != stated[key]
    ]
    return Reconciliation(len(keys) - len(breaks), breaks)


def _lots(positions: Iterable[PositionRow], net: bool) -> Counter[tuple[str, str]]:
    lots: Counter[tuple[str, str]] = Counter()
    for position in positions:
        lots["" if net else position.account, position.instrument] += position.qty
    return lots
