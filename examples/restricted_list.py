"""An order check: in a restricted underlying, an account may only reduce its position."""

from datetime import date

from coulisse.api import ContractClass, OrderCheck, Plugin, Proposal, Refusal, Settings, View, hookimpl


class RestrictedSettings(Settings, frozen=True):
    underlyings: frozenset[str] = frozenset()


class RestrictedList(Plugin):
    api_version = 1
    settings_type = RestrictedSettings
    settings: RestrictedSettings

    @hookimpl
    def coulisse_order_check(self, contract: ContractClass, day: date) -> OrderCheck | None:
        # Asked once a day, so that an order in any other class costs nothing.
        restricted = contract.underlying in map(str.upper, self.settings.underlyings)
        return only_reduces if restricted else None


def only_reduces(proposal: Proposal, view: View) -> Refusal | None:
    order = proposal.order
    if proposal.added_qty <= 0:
        return None
    for leg in proposal.legs:
        buys = (order.side == "buy") == (leg.ratio > 0)
        position = view.position(order.account, leg.instrument)
        buying, selling = view.working(order.account, leg.instrument)
        room = max(0, -position - buying if buys else position - selling)
        if proposal.added_qty * abs(leg.ratio) > room:
            return Refusal(
                f"{leg.contract.underlying} is restricted: {order.account} may "
                f"{'buy' if buys else 'sell'} {room} more lots of {leg.instrument}, to close its position."
            )
    return None
