"""The plugin's inputs, events and query."""

from typing import Annotated

from msgspec import Meta, Struct

from coulisse.api import Token, events, inputs, nearest, queries
from coulisse_risk.settings import LIMIT_NAMES, NO_LIMITS, RiskLimits

Person = Annotated[str, Meta(pattern=r"\S", max_length=128)]


class RiskControl(inputs.Input, kw_only=True):
    """About one `account`, or the `firm` as a whole, or with neither, the defaults for each account."""

    account: Token | None = None
    firm: bool = False
    by: Person | None = None

    def __post_init__(self) -> None:
        if self.firm and self.account is not None:
            raise ValueError("give `account` or `firm`, not both")


class SetLimits(RiskControl, tag="risk.set", kw_only=True):
    """Replaces the limits that it gives. They outrank the configuration's until `risk.unset`."""

    limits: RiskLimits

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.limits == NO_LIMITS:
            raise ValueError(f"`limits` needs one of `{'`, `'.join(LIMIT_NAMES)}`")


class UnsetLimits(RiskControl, tag="risk.unset", kw_only=True):
    """Returns the named limits, or all of them, to the configuration's."""

    names: tuple[str, ...] = LIMIT_NAMES

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.names:
            if name not in LIMIT_NAMES:
                raise ValueError(
                    f"unknown limit {name[:64]!r}; the nearest is `{nearest(name, LIMIT_NAMES)}`"
                )


class ResetThrottle(RiskControl, tag="risk.reset", kw_only=True):
    """A person lets an account, or the firm, trade again after too many executions."""

    by: Person

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.account is None and not self.firm:
            raise ValueError("give the `account`, or `firm` true")


class RiskEvent(events.Recorded, kw_only=True):
    account: str | None = None
    firm: bool = False

    def topic(self) -> str:
        # The firm's limits are for operators, and every trader sees the market subjects.
        return "alert" if self.account is None else "account." + self.account


class LimitsChanged(RiskEvent, tag="risk.changed", kw_only=True):
    """`limits` are all those that are now set at run time, for the account, the firm or the defaults."""

    limits: RiskLimits
    by: str | None = None


class Throttled(RiskEvent, tag="risk.throttled", kw_only=True):
    """Orders and amendments are refused until `risk.reset`."""

    executions: int
    window_seconds: int


class ThrottleReset(RiskEvent, tag="risk.released", kw_only=True):
    """The count of executions starts again."""

    by: str
    was_throttled: bool


class QueryRisk(queries.PagedQuery, tag="query.risk", kw_only=True):
    """The limits in force and their use; with `instrument`, the position's too."""

    instrument: Annotated[str, Meta(max_length=128)] | None = None


class RiskRow(Struct, kw_only=True, omit_defaults=True):
    """One `account`, the `firm`, or with neither, any other account. The use is this shard's."""

    account: str | None
    firm: bool
    limits: RiskLimits
    changed: tuple[str, ...] = ()
    """The limits that `risk.set` gave."""
    messages: int
    messages_allowed: int | None = None
    executions: int
    executions_allowed: int | None = None
    throttled: bool
    position: int | None = None
    working_buys: int | None = None
    working_sells: int | None = None


class AnswerRisk(events.Reply, tag="answer.risk", kw_only=True):
    risk: list[RiskRow]
    instrument: str | None = None
    next: str | None = None
