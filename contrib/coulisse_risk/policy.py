"""The limits in force on one shard: the configuration's, under those set at run time."""

from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct, structs

from coulisse_risk.settings import DEFAULT_EXECUTION_WINDOW_SECONDS, NO_LIMITS, RiskLimits, RiskSettings
from coulisse_risk.state import EACH, FIRM


class InForce(Struct, frozen=True, gc=False):
    """A scope's `limits`, and what the check needs of them, worked out once."""

    limits: RiskLimits
    classes: frozenset[str] | None
    values: dict[str, Decimal] | None
    position: int | None
    """Reduce-only is a position limit of nothing."""
    messages: int | None
    executions: int | None
    window_seconds: int


def part(limit: int | None, shard: int, shards: int) -> int | None:
    """A shard's part of a limit that spans underlyings. The parts sum to the limit."""
    return None if limit is None else limit // shards + (shard < limit % shards)


def configured(settings: RiskSettings) -> dict[str, RiskLimits]:
    """The configuration's tables by scope, with `accounts` spelt out as `permitted`."""
    tables = {FIRM: settings.firm, EACH: settings.over(NO_LIMITS), **settings.account}
    if settings.accounts is not None:
        tables[EACH] = structs.replace(tables[EACH], permitted=False)
        for account in settings.accounts:
            tables[account] = tables.get(account, NO_LIMITS).over(RiskLimits(permitted=True))
    return tables


class Policy:
    """An account's own limit outranks the default; at each level, a change outranks the configuration."""

    def __init__(
        self, tables: Mapping[str, RiskLimits], changes: Mapping[str, RiskLimits], shard: int, shards: int
    ) -> None:
        self.changes = changes
        self._shard, self._shards = shard, shards
        own = {**tables, **{scope: new.over(tables.get(scope, NO_LIMITS)) for scope, new in changes.items()}}
        firm, each = own.pop(FIRM), own.pop(EACH)
        self.firm = self._in_force(firm)
        self.firm_is_limited = firm != NO_LIMITS
        self.each = self._in_force(each)
        self.accounts = {account: self._in_force(limits.over(each)) for account, limits in own.items()}

    def of(self, scope: str) -> InForce:
        return self.firm if scope == FIRM else self.accounts.get(scope, self.each)

    def _in_force(self, limits: RiskLimits) -> InForce:
        return InForce(
            limits=limits,
            classes=frozenset(map(str.upper, limits.classes)) if isinstance(limits.classes, tuple) else None,
            values=limits.values_by_currency(),
            position=0 if limits.reduce_only else limits.max_position,
            messages=part(limits.max_messages_per_second, self._shard, self._shards),
            executions=part(limits.max_executions, self._shard, self._shards),
            window_seconds=limits.execution_window_seconds or DEFAULT_EXECUTION_WINDOW_SECONDS,
        )
