"""The risk state in the engine: it checks orders, counts messages and fills, and takes an operator's word."""

from collections.abc import Iterable, Iterator

from msgspec import structs

from coulisse.api import ConfigError, Extension, InvalidMessage, Proposal, Refusal, View, events
from coulisse_risk import checks
from coulisse_risk.messages import (
    AnswerRisk,
    LimitsChanged,
    QueryRisk,
    ResetThrottle,
    RiskControl,
    RiskEvent,
    SetLimits,
    Throttled,
    ThrottleReset,
    UnsetLimits,
)
from coulisse_risk.policy import Policy, configured
from coulisse_risk.report import answer
from coulisse_risk.settings import MAX_EXECUTION_WINDOW_SECONDS, NO_LIMITS, RiskLimits, RiskSettings
from coulisse_risk.state import EACH, FIRM, MESSAGE_WINDOW_MS, RiskState, Tally, Use, millisecond, second

# `events` is also the name of one of an extension's attributes.
Event = events.Event
OrderEvent = events.OrderEvent
Recorded = events.Recorded

FOLLOWED = (
    events.OrderAccepted,
    events.OrderAmended,
    events.OrderCancelling,
    events.OrderCancelled,
    events.OrderFilled,
    events.DayStarted,
)


class Controls(Extension):
    """One shard's controls."""

    inputs = (SetLimits, UnsetLimits, ResetThrottle, QueryRisk)
    events = (LimitsChanged, Throttled, ThrottleReset, AnswerRisk)
    follows = FOLLOWED
    state: RiskState

    def __init__(self, settings: RiskSettings, shard: int, shards: int) -> None:
        self.state = RiskState()
        self._tables, self._shard, self._shards = configured(settings), shard, shards
        for scope, limits in self._tables.items():
            try:
                limits.check_divisible(shards)
            except ValueError as error:
                table = {FIRM: ".firm", EACH: ""}.get(scope, f".account.{scope}")
                raise ConfigError(f"`plugins.risk{table}`: {error}") from None
        self._policy = Policy(self._tables, self.state.changes, shard, shards)

    def policy(self) -> Policy:
        if self._policy.changes is not self.state.changes:
            self._policy = Policy(self._tables, self.state.changes, self._shard, self._shards)
        return self._policy

    def check(self, proposal: Proposal, view: View) -> Refusal | None:
        policy, account = self.policy(), proposal.order.account
        own, firms = self.state.use.get(account), self.state.use.get(FIRM)
        if own is not None and own.throttled:
            return Refusal(checks.throttled(account))
        if firms is not None and firms.throttled:
            return Refusal(checks.throttled(None))
        text = checks.refusal(proposal, view, account, policy.accounts.get(account, policy.each), own)
        if text is None and policy.firm_is_limited:
            text = checks.refusal(proposal, view, None, policy.firm, firms)
        return None if text is None else Refusal(text)

    def decide(self, message: SetLimits | UnsetLimits | ResetThrottle | QueryRisk, view: View) -> list[Event]:
        if isinstance(message, QueryRisk):
            return [answer(message, self.policy(), self.state, view)]
        if isinstance(message, ResetThrottle):
            return list(self._reset(message))
        limits = self.state.changes.get(_scope(message), NO_LIMITS)
        if isinstance(message, SetLimits):
            _check_usable(message.limits, view)
            limits = message.limits.over(limits)
        else:
            limits = structs.replace(limits, **dict.fromkeys(message.names))
        return [LimitsChanged(account=message.account, firm=message.firm, limits=limits, by=message.by)]

    def _reset(self, message: ResetThrottle) -> Iterator[Event]:
        scope = _scope(message)
        throttled = self.state.use.get(scope, Use()).throttled
        yield ThrottleReset(
            account=message.account, firm=message.firm, by=message.by, was_throttled=throttled
        )
        if throttled:
            yield events.AlertCleared(key=_alert_key(scope))

    def react(self, event: Recorded, view: View) -> Iterable[Recorded]:
        if type(event) is not events.OrderFilled:
            return ()
        return [*self._trip(event.account, view), *self._trip(FIRM, view)]

    def _trip(self, scope: str, view: View) -> Iterator[Recorded]:
        rules, use = self.policy().of(scope), self.state.use[scope]
        if rules.executions is None or use.throttled:
            return
        seconds = rules.window_seconds
        if (count := use.count_executions(view.now, seconds)) >= rules.executions:
            account = None if scope == FIRM else scope
            yield Throttled(account=account, firm=account is None, executions=count, window_seconds=seconds)
            text = f"{checks.throttled(account)} Fills in the last {seconds} s: {count}."
            yield events.Alert(code="risk_throttle", severity="critical", text=text, key=_alert_key(scope))

    def apply(self, event: Recorded) -> None:
        state = self.state
        if type(event) is events.OrderAccepted:
            state.real_venue = event.pending
            self._count_message(event)
        elif isinstance(event, events.OrderCancelled):
            # A real venue's cancel was counted when it was asked for.
            if event.reason == "requested" and not state.real_venue:
                self._count_message(event)
        elif isinstance(event, events.OrderFilled):
            for scope in (event.account, FIRM):
                self._use(scope).executions.add(second(event.ts), MAX_EXECUTION_WINDOW_SECONDS)
        elif isinstance(event, events.OrderEvent):
            self._count_message(event)
        elif isinstance(event, RiskEvent):
            self._apply_own(event)
        else:
            state.use = {scope: use for scope, use in state.use.items() if not use.is_idle(event.ts)}

    def _apply_own(self, event: RiskEvent) -> None:
        scope = _scope(event)
        if isinstance(event, LimitsChanged):
            changes = self.state.changes | {scope: event.limits}
            self.state.changes = {key: limits for key, limits in changes.items() if limits != NO_LIMITS}
        elif isinstance(event, Throttled):
            self._use(scope).throttled = True
        elif use := self.state.use.get(scope):
            use.throttled, use.executions = False, Tally()

    def _count_message(self, event: OrderEvent) -> None:
        now, use = millisecond(event.ts), self.state.use
        (use.get(event.account) or self._use(event.account)).messages.add(now, MESSAGE_WINDOW_MS)
        (use.get(FIRM) or self._use(FIRM)).messages.add(now, MESSAGE_WINDOW_MS)

    def _use(self, scope: str) -> Use:
        return self.state.use.get(scope) or self.state.use.setdefault(scope, Use())


def _scope(about: RiskControl | RiskEvent) -> str:
    return about.account or (FIRM if about.firm else EACH)


def _alert_key(scope: str) -> str:
    return "risk_throttle" if scope == FIRM else f"risk_throttle:{scope}"


def _check_usable(limits: RiskLimits, view: View) -> None:
    try:
        limits.check_divisible(view.shards)
    except ValueError as error:
        raise InvalidMessage(str(error)) from None
    for code in limits.classes if isinstance(limits.classes, tuple) else ():
        if view.contract(code.upper()) is None:
            raise InvalidMessage(f"`classes` names {code}, which is not an enabled class")
