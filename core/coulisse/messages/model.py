"""What values an underlying's derivatives: rates, dividends and volatilities."""

from datetime import date
from decimal import Decimal

from coulisse.messages.values import ZERO, Value, check_number, check_positive, check_year

MAX_VOL = 5


def check_rate(name: str, rate: Decimal | None) -> None:
    check_number(name, rate)
    if rate is not None and abs(rate) > 1:
        raise ValueError(f"`{name}` is a fraction (0.03 for 3%), so {rate} is out of range")


def check_vol(vol: Decimal | None) -> None:
    check_positive("vol", vol, or_zero=True)
    if vol is not None and vol > MAX_VOL:
        raise ValueError(f"`vol` is a fraction (0.2 for 20%), so {vol} is out of range")


class CashDividend(Value, frozen=True):
    """An amount by which the share drops on the ex-date."""

    ex_date: date
    amount: Decimal

    def __post_init__(self) -> None:
        check_year("ex_date", self.ex_date)
        check_positive("amount", self.amount, or_zero=True)


class RatePoint(Value, frozen=True):
    """A continuous zero rate to a time in years."""

    years: Decimal
    rate: Decimal

    def __post_init__(self) -> None:
        check_positive("years", self.years, or_zero=True)
        check_rate("rate", self.rate)


class VolPoint(Value, frozen=True):
    """A volatility for one last trading day, and for one strike if it is given.

    A month would not name the expiry: the weeklies and the monthly of one underlying share it.
    """

    expiry: date
    vol: Decimal
    strike: Decimal | None = None

    def __post_init__(self) -> None:
        check_year("expiry", self.expiry)
        check_vol(self.vol)
        check_positive("strike", self.strike)


class CarryPoint(Value, frozen=True):
    """The rate and the yield to one last trading day, as a chain implied them.

    The yield is what the model's cash dividends leave unexplained. It is not held to 100%, as a
    small basis over a few hours is a large yearly figure.
    """

    expiry: date
    rate: Decimal
    dividend_yield: Decimal = ZERO


class Model(Value, frozen=True):
    """One underlying's model. `carry` outranks `curve`, `curve` outranks `rate`, and `vols` outrank `vol`."""

    vol: Decimal | None = None
    rate: Decimal = ZERO
    dividend_yield: Decimal = ZERO
    dividends: tuple[CashDividend, ...] = ()
    curve: tuple[RatePoint, ...] = ()
    vols: tuple[VolPoint, ...] = ()
    carry: tuple[CarryPoint, ...] = ()
