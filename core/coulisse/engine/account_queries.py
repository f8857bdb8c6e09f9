"""Questions about orders, positions and the service's own condition. None changes anything."""

from typing import TypeVar

from coulisse.engine.actions import Actions
from coulisse.engine.instructions import Instructions
from coulisse.engine.ledger import Ledger
from coulisse.engine.order import Order
from coulisse.engine.refusal import Refused
from coulisse.errors import InvalidMessage
from coulisse.messages import queries as q
from coulisse.messages.reasons import Reason

T = TypeVar("T")


class AccountQueries:
    def __init__(self, ledger: Ledger, instructions: Instructions, actions: Actions) -> None:
        self._ledger, self._instructions, self._actions = ledger, instructions, actions

    def orders(self, query: q.QueryOrders) -> q.AnswerOrders:
        after = query.after or "0"
        if not (after.isascii() and after.isdigit()):
            raise InvalidMessage("`after` must be the `next` of an earlier answer")
        last = int(after)
        page, more = _page(
            [each for each in self._ledger.working.orders(query.account) if each.first.seq > last], query
        )
        return q.AnswerOrders(
            as_of_seq=self._ledger.state.seq,
            orders=[_row(order) for order in page],
            next=str(page[-1].first.seq) if more else None,
        )

    def positions(self, query: q.QueryPositions) -> q.AnswerPositions:
        state, after = self._ledger.state, tuple((query.after or "").split(" ", 1))
        held = [
            ((account, instrument), position.held)
            for month in state.months.values()
            for instrument, positions in month.positions.items()
            for account, position in positions.items()
            if position.held.qty and query.account in (None, account) and (account, instrument) > after
        ]
        page, more = _page(sorted(held, key=lambda each: each[0]), query)
        return q.AnswerPositions(
            as_of_seq=state.seq,
            positions=[q.PositionRow(*key, holding.qty, holding.average) for key, holding in page],
            next=" ".join(page[-1][0]) if more else None,
        )

    def events(self, query: q.QueryEvents) -> q.AnswerEvents:
        raise Refused(Reason.NO_JOURNAL, "The engine alone keeps no events; ask a running service.")

    def status(self, query: q.QueryStatus) -> q.AnswerStatus:
        state = self._ledger.state
        classes = sorted(state.classes.items())
        halts = {code: [known.halts[key] for key in sorted(known.halts)] for code, known in classes}
        for code, known in classes:
            if known.phase == "halted":
                halts[code].append("an operator set its phase")
        return q.AnswerStatus(
            as_of_seq=state.seq,
            killed=state.killed,
            kills=sorted(state.kills),
            halts={code: causes for code, causes in halts.items() if causes},
            phases={code: known.phase for code, known in classes if known.phase != "auto"},
            widening={code: known.multiplier for code, known in classes if known.multiplier},
            spiking={code: known.spiking.direction for code, known in classes if known.spiking.direction},
            notices=[action.noted.notice for action in self._actions.pending()],
            instructions=[each.first for each in self._instructions.standing()],
            alerts=sorted(state.alerts.values(), key=lambda alert: alert.seq),
        )


def _page(rows: list[T], query: q.PagedQuery) -> tuple[list[T], bool]:
    return rows[: query.limit], query.limit is not None and len(rows) > query.limit


def _row(order: Order) -> q.OrderRow:
    first = order.first
    return q.OrderRow(
        first.id,
        first.account,
        first.instrument,
        first.side,
        order.price,
        order.qty,
        order.leaves,
        order.state.value,
        first.tif,
        first.legs,
    )
