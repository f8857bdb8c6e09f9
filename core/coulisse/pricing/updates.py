"""How a `model` message and a corporate action change a model."""

from decimal import Decimal

from msgspec.structs import replace

from coulisse.messages.inputs import SetModel
from coulisse.messages.model import Model
from coulisse.messages.values import plain, round_half_up

_PLACES = 8
_LEAST, _MOST = Decimal(1).scaleb(-_PLACES), Decimal(10**10 - 1)


def updated_model(model: Model, message: SetModel) -> Model:
    """The model with the message's fields, and without whatever would outrank them."""
    if message.vol is not None:
        model = replace(model, vol=message.vol, vols=())
    if message.vols is not None:
        model = replace(model, vols=message.vols)
    if message.rate is not None:
        model = replace(model, rate=message.rate, curve=(), carry=())
    if message.curve is not None:
        model = replace(model, curve=message.curve, carry=())
    if message.dividend_yield is not None:
        model = replace(model, dividend_yield=message.dividend_yield, carry=())
    if message.dividends is not None:
        model = replace(model, dividends=message.dividends, carry=())
    return model


def adjusted_model(model: Model, ratio: Decimal) -> Model:
    """The model after a corporate action: its dividends and its smiles' strikes times the ratio."""

    def scaled(number: Decimal) -> Decimal:
        # Held within what a message may carry, so that the adjusted model can be read back.
        return plain(min(max(round_half_up(number * ratio, _PLACES), _LEAST if number else number), _MOST))

    dividends = tuple(replace(dividend, amount=scaled(dividend.amount)) for dividend in model.dividends)
    vols = tuple(
        point if point.strike is None else replace(point, strike=scaled(point.strike)) for point in model.vols
    )
    return replace(model, dividends=dividends, vols=vols)
