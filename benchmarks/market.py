"""The deployment that is measured, and the made-up market that it trades."""

from dataclasses import dataclass
from decimal import Decimal

PRODUCTS = """
[plugins.ieo]
[plugins.cac40_weeklies]
[plugins.index_futures]
[plugins.commodity_options]
[plugins.dividend_futures]
"""
MAX_ORDER_QTY = 500
RISK = f"""
[plugins.risk]
max_order_qty = {MAX_ORDER_QTY}
max_order_value = 50_000_000
max_position = 200_000
max_messages_per_second = 500
max_executions = 100_000
[plugins.risk.firm]
max_position = 2_000_000
max_messages_per_second = 5000
"""
ACCOUNTS = [f"A{number}" for number in range(20)]
RATE = 0.03
VOL = 0.25


@dataclass(frozen=True)
class Underlying:
    """It stays within a few `step`s of `price`. One with a `spot` has a price apart from its futures'."""

    symbol: str
    price: Decimal
    step: Decimal
    spot: bool = False
    dividend: Decimal | None = None


@dataclass(frozen=True)
class Traded:
    """A class. Orders rest up to `depth` ticks from its value. Only options have a `strike_step`."""

    code: str
    underlying: Underlying
    tick: Decimal
    depth: int = 20
    strike_step: Decimal | None = None


def _future(code: str, symbol: str, price: str, tick: str) -> Traded:
    return Traded(code, Underlying(symbol, Decimal(price), Decimal(tick)), Decimal(tick))


def _share_option(code: str, price: int) -> Traded:
    share = Underlying(code, Decimal(price), Decimal("0.01"), spot=True, dividend=Decimal(price) / 50)
    return Traded(code, share, Decimal("0.01"), strike_step=Decimal(2))


_CAC40 = Underlying("CAC40", Decimal(8000), Decimal("0.5"), spot=True)
_WHEAT, _RAPESEED = _future("EBM", "EBM", "200", "0.25"), _future("ECO", "ECO", "480", "0.25")
FIVE_PRODUCTS = (
    (_share_option("TO1", 40), _share_option("BN1", 70)),
    tuple(Traded(code, _CAC40, Decimal("0.1"), 60, Decimal(25)) for code in ("1PX", "2PX", "4PX", "5PX")),
    (Traded("FCE", _CAC40, Decimal("0.5")), _future("FTI", "AEX", "900", "0.05")),
    (
        Traded("OBM", _WHEAT.underlying, Decimal("0.1"), strike_step=Decimal(2)),
        Traded("OCO", _RAPESEED.underlying, Decimal("0.1"), strike_step=Decimal(5)),
    ),
    (_future("TO8", "TO8", "3", "0.0001"), _future("BN8", "BN8", "2", "0.0001")),
)
"""Each gets a fifth of the orders."""
PRICED_ONLY = (_WHEAT, _RAPESEED)
"""The futures on which the commodity options are priced."""
