"""Every hook, by phase. An implementation may leave out the arguments that it does not need."""
# mypy: disable-error-code="empty-body"

from collections.abc import Callable, Iterable, Mapping
from datetime import date

import pluggy

from coulisse.messages.events import Recorded
from coulisse.plugins.checks import OrderCheck
from coulisse.plugins.extension import Extension
from coulisse.plugins.tasks import Task, Venue
from coulisse.rules.calendar import Calendar
from coulisse.rules.contract import ContractClass
from coulisse.rules.exercise import ExerciseRule
from coulisse.rules.expiry import ExpiryRule
from coulisse.rules.limits import LimitRule
from coulisse.rules.series import SeriesRule

hookspec = pluggy.HookspecMarker("coulisse")

# At start


@hookspec
def coulisse_classes() -> Iterable[ContractClass]:
    """The classes that the plugin owns.

    Asked once, at start. Two plugins that claim one code stop the start.
    """


@hookspec
def coulisse_extension(shard: int, shards: int) -> Extension | None:
    """New message types, and state that survives a restart.

    Asked once, at start. Two plugins that claim one message type stop the start.
    """


@hookspec
def coulisse_commands() -> Mapping[str, Callable[..., None]]:
    """Commands by name, each a function as Typer takes it.

    Asked when the command line names no built-in command. The first plugin that has the name runs.
    """


# Once per class and day, of the plugin that owns the class


@hookspec
def coulisse_expiry_rule(contract: ContractClass, day: date, calendar: Calendar) -> ExpiryRule | None:
    """The class's months, last days and hours, as in force on `day`.

    With None the class answers limit queries but does not trade. If it raises, the class is halted,
    and what was due stays due.
    """


@hookspec
def coulisse_series_rule(contract: ContractClass, day: date, calendar: Calendar) -> SeriesRule | None:
    """The policy that lists an option's strikes, as in force on `day`.

    With None, series come from `series.add` alone. If it raises, nothing is listed and an alert says so.
    """


@hookspec
def coulisse_limit_rule(contract: ContractClass, day: date, calendar: Calendar) -> LimitRule | None:
    """The class's tick, price range and sizes, as in force on `day`.

    With None the class does not trade. If it raises, orders are refused with `plugin_error`.
    """


@hookspec
def coulisse_exercise_rule(contract: ContractClass, day: date, calendar: Calendar) -> ExerciseRule | None:
    """How the class's contracts are exercised and settled, as in force on `day`.

    With None, a position that reaches its expiry raises an alert. If it raises, the class is halted,
    and what was due stays due.
    """


# Once per class and day, of every plugin


@hookspec
def coulisse_order_check(contract: ContractClass, day: date) -> OrderCheck | None:
    """A function that checks each order and amendment in this class, after the exchange's own checks.

    The checks run in the configuration's order, and the first refusal stands. One that raises refuses
    the order with `plugin_error`. No check sees a cancel or a fill.
    """


# While running


@hookspec
def coulisse_observe(event: Recorded) -> None:
    """Hear of each recorded event, after its commit.

    Every plugin is called. One that raises is logged, and changes nothing.
    """


@hookspec
def coulisse_tasks() -> Iterable[Task]:
    """Long-running coroutines, such as a market data feed or a web page.

    Asked once, when a bus starts. Every plugin's tasks run.
    """


@hookspec
def coulisse_venue() -> Venue | None:
    """The link to a real market.

    Asked of the plugin that `venue` names in the configuration, when a bus starts and by
    `check-config`. So a venue connects and writes only in `run`.
    """
