"""Trades, busts and corrections, for an outright or leg by leg."""

from coulisse.api import inputs
from coulisse_fix.fields import Incoming, Tag, Unreadable
from coulisse_fix.identifiers import Reference
from coulisse_fix.instruments import LEG, Instruments
from coulisse_fix.settings import FixSettings
from coulisse_fix.steps import ExpectLegs, Step

TRADE, CORRECTION, BUST = "F", "G", "H"
ONE_LEG, WHOLE_STRATEGY = "2", "3"


class Fills:
    """A strategy's trade may be reported twice, whole and by leg. `leg_fills` says which form is booked."""

    def __init__(self, settings: FixSettings) -> None:
        self._instruments = Instruments(settings)
        self._booked_form = ONE_LEG if settings.leg_fills == "reports" else WHOLE_STRATEGY

    def read(self, message: Incoming, order: Reference) -> list[Step]:
        kind, form = message.get(Tag.ExecType), message.get(Tag.MultiLegReportingType)
        if kind == BUST:
            # In either form: one that names no booked fill raises an alert, which is better than a miss.
            return [inputs.VenueBust(account=order.account, id=order.id, exec_id=message.need(Tag.ExecRefID))]
        if form is None and (message.legs() or message.get(Tag.SecurityType) == "MLEG"):
            form = WHOLE_STRATEGY
        if form not in (ONE_LEG, WHOLE_STRATEGY):
            return [_fill(message, order)]
        if form != self._booked_form:
            if kind == CORRECTION:
                raise Unreadable(
                    "it corrects a trade in the form that `leg_fills` passes over; check the legs"
                )
            return [ExpectLegs(order)]
        if form == ONE_LEG:
            return [_fill(message, order, self._instruments.read(message))]
        if not (legs := message.legs()):
            raise Unreadable('`leg_fills` is "group", and it has no NoLegs (555)')
        names = [self._instruments.read(leg, LEG) for leg in legs]
        if len(set(names)) < len(names):
            raise Unreadable("it lists one leg twice")
        return [_fill(message, order, name, leg) for leg, name in zip(legs, names, strict=True)]


def _fill(
    message: Incoming, order: Reference, instrument: str | None = None, leg: Incoming | None = None
) -> inputs.VenueFill:
    return inputs.VenueFill(
        account=order.account,
        id=order.id,
        exec_id=message.need(Tag.ExecID),
        qty=_leg_lots(message, leg) if leg else message.lots(Tag.LastQty),
        price=leg.number(Tag.LegLastPx) if leg else message.number(Tag.LastPx),
        instrument=instrument,
        corrects=message.need(Tag.ExecRefID) if message.get(Tag.ExecType) == CORRECTION else None,
    )


def _leg_lots(message: Incoming, leg: Incoming) -> int:
    """LegQty (687) is not used: some venues put the order's size in it, and some the trade's."""
    if leg.get(Tag.LegLastQty) is not None:
        return leg.lots(Tag.LegLastQty)
    return message.lots(Tag.LastQty) * leg.lots(Tag.LegRatioQty)
