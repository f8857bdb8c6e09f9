"""Spiking limits: counting the blue month's hits on its limits."""

from datetime import timedelta
from decimal import Decimal

from msgspec import structs

from coulisse.engine.catalog import Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.limits import PriceLimits
from coulisse.engine.refusal import Refused
from coulisse.messages.events import Spiking, SpikingSet
from coulisse.rules.limits import SpikingRule


def count_hit(ledger: Ledger, limits: PriceLimits, series: Series, price: Decimal, rule: SpikingRule) -> None:
    """Called with a blue-month trade, before it moves the reference."""
    try:
        before = limits.current(series)
    except Refused:
        return
    if before.low < price < before.high:
        return
    code, now, up = series.contract.code, ledger.now, price >= before.high
    controls = ledger.state.of_class(code)
    known = controls.spiking
    if known.direction is not None:
        if up == (known.direction == "up"):
            ledger.record(SpikingSet(code=code, spiking=structs.replace(known, hits=known.hits + 1)))
    elif controls.phase not in ("pre_open", "uncrossing"):
        last = known.last_up if up else known.last_down
        if last is None or now - last > timedelta(seconds=rule.window_seconds):
            hit = Spiking(last_up=now, last_down=known.last_down) if up else Spiking(known.last_up, now)
            ledger.record(SpikingSet(code=code, spiking=hit))
        else:
            ledger.record(SpikingSet(code=code, spiking=Spiking(direction="up" if up else "down", hits=2)))
            text = f"Spiking limits apply to {code}, until `control.spiking_off`."
            ledger.alert("spiking", code, text, "warning")
