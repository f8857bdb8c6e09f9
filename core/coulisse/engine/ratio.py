"""The ratio method: the arithmetic of a corporate action."""

from decimal import Decimal

from msgspec import Struct

from coulisse.messages.inputs import CorporateAction, FinalNotice
from coulisse.messages.values import CENT, ONE, ZERO, plain, round_half_up

LEAST_RATIO, GREATEST_RATIO = Decimal("0.0001"), Decimal(10_000)
TOO_LARGE = 10**9
"""For a strike or a dividend."""


def ratio_of(notice: CorporateAction, cum_price: Decimal, places: int) -> Decimal | None:
    """None if the terms give no ratio that a contract could be adjusted by."""
    new, held = Decimal(notice.new or 0), Decimal(notice.held or 0)
    if notice.kind == "split":
        exact = held / new
    elif notice.kind == "bonus":
        exact = held / (held + new)
    elif notice.kind == "rights":
        entitlement = max(ZERO, (cum_price - (notice.price or ZERO)) / (held / new + 1))
        exact = (cum_price - entitlement) / cum_price if entitlement else ONE
    else:
        left = cum_price - (notice.ordinary or ZERO)
        exact = (left - (notice.amount or ZERO)) / left if left > 0 else ZERO
    ratio = round_half_up(exact, places) if exact <= GREATEST_RATIO else ZERO
    return plain(ratio) if ratio >= LEAST_RATIO else None


def scaled(price: Decimal, factor: Decimal) -> Decimal:
    return plain(round_half_up(price * factor, 12))


class Terms(Struct, frozen=True):
    """A ratio, and the exchange's own figures where it has given them."""

    ratio: Decimal
    standard_lot: Decimal
    final: FinalNotice | None

    def lot(self, old: Decimal) -> Decimal:
        if self.final is not None and old == self.standard_lot:
            return Decimal(self.final.lot)
        return max(ONE, round_half_up(old / self.ratio, 0))

    def strike(self, old: Decimal) -> Decimal:
        given = (change.new for change in self.final.strikes if change.old == old) if self.final else iter(())
        return plain(next(given, None) or max(CENT, round_half_up(old * self.ratio, 2)))

    def equalisation(self, price: Decimal, old_lot: Decimal) -> Decimal:
        """What a holder pays a writer for one contract, to make up for the rounding of the lot."""
        return round_half_up(price * (self.lot(old_lot) * self.ratio - old_lot), 2)
