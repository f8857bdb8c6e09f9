"""Comparing our positions with the clearer's."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct, structs

from coulisse.messages.instrument import parse_instrument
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


def implied_versions(ours: Iterable[PositionRow], clearer: Iterable[PositionRow]) -> dict[str, str]:
    """Our adjusted series for each of the clearer's ids that lacks a version and can mean no other."""
    series = defaultdict(set)
    for row in ours:
        if row.qty:
            series[str(structs.replace(parse_instrument(row.instrument), version=0))].add(row.instrument)
    stated = {row.instrument for row in clearer}
    return {
        bare: min(held)
        for bare, held in sorted(series.items())
        if bare in stated and len(held) == 1 and held.isdisjoint(stated)
    }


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
