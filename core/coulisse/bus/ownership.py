"""Which classes and underlyings an input is about, and so which shard it belongs to."""

from coulisse.engine import Engine, shard_of
from coulisse.messages.inputs import AmendOrder, CancelOrder, Input, VenueReport, WithdrawInstruction
from coulisse.messages.instrument import class_of

BY_ORDER = (AmendOrder, CancelOrder, WithdrawInstruction, VenueReport)
"""These name an order, and only the shard that has it knows its underlying."""


def names_in(message: Input) -> list[str]:
    """The classes or symbols that an input names, as it wrote them."""
    if isinstance(instrument := getattr(message, "instrument", None), str):
        return [class_of(instrument)]
    if legs := getattr(message, "legs", None) or getattr(message, "quotes", None):
        return list(dict.fromkeys(class_of(str(getattr(leg, "instrument", ""))) for leg in legs))
    name = getattr(message, "code", None) or getattr(message, "symbol", None)
    return [name] if isinstance(name, str) else []


def owner_of(engine: Engine, message: Input) -> int | None:
    """The shard of the first enabled class that an input names, if it names one."""
    underlying = next(filter(None, map(engine.underlying, names_in(message))), None)
    return None if underlying is None else shard_of(underlying, engine.shards)
