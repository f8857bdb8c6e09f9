"""Sharing lots and cents among accounts, so that nothing is lost to rounding."""

from collections.abc import Mapping
from decimal import Decimal

from coulisse.messages.values import CENT, ZERO, round_half_up


def pro_rata(lots: int, shorts: Mapping[str, int]) -> dict[str, int]:
    """Whole lots first, then by largest remainder, ties by name; never more than an account is short."""
    total = sum(shorts.values())
    lots = min(lots, total)
    if lots <= 0:
        return {}
    shares = {account: lots * short // total for account, short in shorts.items()}
    by_remainder = sorted(shorts, key=lambda account: (-(lots * shorts[account] % total), account))
    for account in by_remainder[: lots - sum(shares.values())]:
        shares[account] += 1
    return {account: share for account, share in shares.items() if share}


def as_notified(
    lots: int, accounts: Mapping[str, int | None] | None, shorts: Mapping[str, int]
) -> dict[str, int]:
    """The clearer's own figure for an account where it gives one, and the rest pro rata among the others."""
    if accounts is None:
        return pro_rata(lots, shorts)
    given = {account: qty for account, qty in accounts.items() if qty is not None}
    others = {
        account: short for account, short in shorts.items() if account in accounts and account not in given
    }
    shares = {account: min(qty, shorts.get(account, 0)) for account, qty in given.items()}
    shares |= pro_rata(lots - sum(given.values()), others)
    return {account: shares[account] for account in sorted(shares) if shares[account]}


def to_cents(amounts: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Each amount half up; but amounts that cancel out still do, as the nearest take the odd cents."""
    rounded = {account: round_half_up(amount, 2) for account, amount in amounts.items()}
    excess = sum(rounded.values(), ZERO)
    if excess and abs(sum(amounts.values(), ZERO)) < Decimal("1e-9"):
        sign = 1 if excess > 0 else -1
        nearest = sorted(amounts, key=lambda account: (sign * (amounts[account] - rounded[account]), account))
        for account in nearest[: int(abs(excess) / CENT)]:
            rounded[account] -= sign * CENT
    return rounded
