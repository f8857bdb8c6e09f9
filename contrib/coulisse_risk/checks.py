"""One order against one scope's limits. `account` is None for the firm. A text is a refusal."""

from decimal import Decimal

from coulisse.api import Proposal, View
from coulisse_risk.policy import InForce
from coulisse_risk.state import MESSAGE_WINDOW_MS, Use, millisecond

CLASSES_SHOWN = 12


def refusal(
    proposal: Proposal, view: View, account: str | None, rules: InForce, use: Use | None
) -> str | None:
    """The first limit that refuses, starting with those that no smaller order would pass."""
    limits = rules.limits
    if limits.permitted is False:
        return f"{_who(account)} is not permitted to trade. An operator can set `permitted` with `risk.set`."
    if rules.classes is not None and (text := _class(proposal, account, rules.classes)):
        return text
    most, order = limits.max_order_qty, proposal.order
    if most is not None and (order.qty > most or order.legs) and (text := _size(proposal, account, most)):
        return text
    if rules.values is not None and (text := _value(proposal, view, account, rules.values)):
        return text
    if rules.position is not None and (text := _position(proposal, view, account, rules, rules.position)):
        return text
    # Reading the time costs more than the rest of this check, so first see whether it can matter.
    if rules.messages is not None and use is not None and use.messages.kept >= rules.messages:
        return _rate(view, account, rules, rules.messages, use)
    return None


def throttled(account: str | None) -> str:
    return (
        f"{_who(account)} is throttled, having reached `max_executions`. "
        "Only cancels pass until a person sends `risk.reset`."
    )


def _class(proposal: Proposal, account: str | None, classes: frozenset[str]) -> str | None:
    for leg in proposal.legs:
        if leg.contract.code not in classes and classes.isdisjoint(leg.contract.aliases):
            shown = ", ".join(sorted(classes)[:CLASSES_SHOWN]) or "none"
            more = f" and {len(classes) - CLASSES_SHOWN} more" if len(classes) > CLASSES_SHOWN else ""
            return f"{leg.contract.code} is not among {_whose(account)} `classes`, which are {shown}{more}."
    return None


def _size(proposal: Proposal, account: str | None, limit: int) -> str | None:
    qty, ratio = proposal.order.qty, max(abs(leg.ratio) for leg in proposal.legs)
    # To refuse a cut would leave the larger order working.
    if qty * ratio <= limit or proposal.added_qty < 0:
        return None
    what = "The order" if ratio == 1 else "The order's largest leg"
    return (
        f"{what} has {_lots(qty * ratio)}, above {_whose(account)} `max_order_qty` of {limit}. "
        + _would_pass(limit // ratio)
    )


def _value(proposal: Proposal, view: View, account: str | None, limits: dict[str, Decimal]) -> str | None:
    qty, currency = proposal.order.qty, proposal.legs[0].contract.currency  # all legs have one currency
    if (limit := limits.get(currency)) is None:
        return (
            f"The order is in {currency}, and {_whose(account)} `max_order_value` has no amount in that "
            f"currency. Give it one, as in `max_order_value = {{ {currency} = 1_000_000 }}`."
        )
    value = _value_of_one_lot(proposal, view)
    if isinstance(value, str):
        return (
            f"{value} has no reference price, so the strategy cannot be valued against "
            f"{_whose(account)} `max_order_value`. Send a price for it first."
        )
    if value * qty <= limit:
        return None
    return (
        f"The order is worth {_money(value * qty)} {currency}, above {_whose(account)} "
        f"`max_order_value` of {_money(limit)} {currency}. " + _would_pass(int(limit // value))
    )


def _value_of_one_lot(proposal: Proposal, view: View) -> Decimal | str:
    """Or the leg that has no price. Legs add up, since a net price hides a strategy's size."""
    order, unit = proposal.order, proposal.legs[0].unit
    value = abs(order.price) * unit
    if order.legs is not None:
        gross = Decimal(0)
        for leg in proposal.legs:
            if (price := view.reference(leg.instrument)) is None:
                return leg.instrument
            gross += abs(price * leg.ratio) * leg.unit
        value = max(value, gross)
    if order.hedge is not None:
        value += abs(order.hedge.delta) * order.hedge.price * unit
    return value


def _position(proposal: Proposal, view: View, account: str | None, rules: InForce, limit: int) -> str | None:
    """Only the side that the order adds to is measured, so an order that reduces a position passes."""
    added, buying = proposal.added_qty, proposal.order.side == "buy"
    if added <= 0:
        return None
    room, text = added, None
    for leg in proposal.legs:
        held = view.position(account, leg.instrument)
        buys, sells = view.working(account, leg.instrument)
        long, ratio = (leg.ratio > 0) == buying, abs(leg.ratio)
        exposure = buys + held if long else sells - held
        if exposure + room * ratio > limit:
            room = (limit - exposure) // ratio
            bound = "`reduce_only`" if rules.limits.reduce_only else f"`max_position` of {limit}"
            text = (
                f"{_who(account)} could be {'long' if long else 'short'} {_lots(exposure + added * ratio)} "
                f"of {leg.instrument}, against its {bound}: it holds {held}, has "
                f"{f'{buys} to buy' if long else f'{sells} to sell'} in working orders, "
                f"and this adds {added * ratio}. "
            )
    return text and text + _would_pass(proposal.order.qty - added + max(room, 0))


def _rate(view: View, account: str | None, rules: InForce, allowed: int, use: Use) -> str | None:
    if use.count_messages(view.now) < allowed:
        return None
    wait_ms = use.messages.last_tick_of(allowed) + MESSAGE_WINDOW_MS - millisecond(view.now)
    share = f" (this shard's part is {allowed})" if view.shards > 1 else ""
    return (
        f"{_who(account)} has reached its `max_messages_per_second` of "
        f"{rules.limits.max_messages_per_second}{share}. An order would pass in {wait_ms} ms."
    )


def _would_pass(qty: int) -> str:
    return f"A quantity of up to {qty} would pass this limit." if qty > 0 else "No quantity would pass."


def _who(account: str | None) -> str:
    return "The firm" if account is None else f"Account {account}"


def _whose(account: str | None) -> str:
    return "the firm's" if account is None else f"account {account}'s"


def _lots(count: int) -> str:
    return "1 lot" if count == 1 else f"{count} lots"


def _money(amount: Decimal) -> str:
    """Cents at least, and never rounded: a refusal must not show two equal amounts."""
    whole, _, fraction = f"{amount:,f}".partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"
