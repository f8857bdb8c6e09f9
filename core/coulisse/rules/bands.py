"""Price ranges in a table: a row for each span of lifetimes, a cell for each band of references."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal

from coulisse.rules.limits import Band, LimitTable
from coulisse.rules.provenance import Figure


class BandedTable(LimitTable):
    """`months` and each row's bounds are upper bounds, included; the last row and last cell have none."""

    def __init__(
        self, heading: str, months: Sequence[int], rows: Sequence[tuple[Sequence[Decimal], Sequence[Figure]]]
    ) -> None:
        self._months = months
        self._rows = [
            (bounds, [Band(cell.value, heading + _lifetimes(months, n), cell.provenance) for cell in cells])
            for n, (bounds, cells) in enumerate(rows)
        ]

    def band(self, reference: Decimal, lifetime_months: int) -> Band:
        bounds, bands = self._rows[bisect_left(self._months, lifetime_months)]
        return bands[bisect_left(bounds, reference)]


def _lifetimes(months: Sequence[int], row: int) -> str:
    if not months:
        return ""
    if row == 0:
        return f", up to {months[0]} months"
    if row == len(months):
        return f", over {months[-1]} months"
    return f", {months[row - 1] + 1} to {months[row]} months"
