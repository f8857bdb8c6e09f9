"""The answer to `query.risk`."""

from coulisse.api import InvalidMessage, Reason, View, encode, parse_instrument, queries
from coulisse_risk.messages import AnswerRisk, QueryRisk, RiskRow
from coulisse_risk.policy import Policy
from coulisse_risk.settings import LIMIT_NAMES, NO_LIMITS
from coulisse_risk.state import EACH, FIRM, RiskState, Use

PAGE_BYTES = 256 * 1024


def answer(
    query: QueryRisk, policy: Policy, state: RiskState, view: View
) -> AnswerRisk | queries.QueryRejected:
    """One account's row; or the firm's, the defaults, and each account that has limits or traded today."""
    try:
        instrument = None if query.instrument is None else _canonical(query.instrument, view)
    except InvalidMessage as error:
        return queries.QueryRejected(reason=Reason.UNKNOWN_INSTRUMENT, text=str(error))
    scopes = {query.account} if query.account else {FIRM, EACH, *policy.accounts, *state.use}
    wanted = [
        scope for scope in sorted(scopes, key=_rank) if not query.after or _rank(scope) > _rank(query.after)
    ]
    rows: list[RiskRow] = []
    size = 0
    for scope in wanted[: query.limit]:
        rows.append(_row(scope, policy, state, view, instrument))
        if (size := size + len(encode(rows[-1]))) > PAGE_BYTES:
            break
    more = wanted[len(rows) - 1] if len(rows) < len(wanted) else None
    return AnswerRisk(risk=rows, instrument=instrument, next=more)


def _rank(scope: str) -> tuple[bool, bool, str]:
    return scope != FIRM, scope != EACH, scope


def _canonical(text: str, view: View) -> str:
    instrument = parse_instrument(text)
    if (contract := view.contract(instrument.code)) is None:
        raise InvalidMessage(f"The class {instrument.code} is not enabled")
    return contract.code + str(instrument).removeprefix(instrument.code)


def _row(scope: str, policy: Policy, state: RiskState, view: View, instrument: str | None) -> RiskRow:
    rules, use, changes = policy.of(scope), state.use.get(scope), state.changes.get(scope, NO_LIMITS)
    row = RiskRow(
        account=None if scope in (FIRM, EACH) else scope,
        firm=scope == FIRM,
        limits=rules.limits,
        changed=tuple(name for name in LIMIT_NAMES if getattr(changes, name) is not None),
        messages=use.count_messages(view.now) if use else 0,
        messages_allowed=rules.messages,
        executions=use.count_executions(view.now, rules.window_seconds) if use else 0,
        executions_allowed=rules.executions,
        throttled=(use or Use()).throttled,
    )
    if instrument is not None and scope != EACH:
        row.position = view.position(row.account, instrument)
        row.working_buys, row.working_sells = view.working(row.account, instrument)
    return row
