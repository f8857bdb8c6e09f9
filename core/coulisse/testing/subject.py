"""The deployment under test, and the days on which each of its classes is looked at."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from math import ceil

from coulisse.config.deployment import Config
from coulisse.engine.catalog import Rules
from coulisse.errors import PluginError
from coulisse.plugins.host import Host
from coulisse.testing.harness import Plugins

FEW_CLASSES = 24


class Fault(Exception):
    """What is wrong with a class's rules on one day."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Fault(fault)


class Subject:
    def __init__(self, config: Config, plugins: Plugins, year: int) -> None:
        self.config, self.plugins = config, plugins
        self.host = Host(config, plugins)
        self.contracts = self.host.contracts
        first = date(year, 1, 1)
        self.days = [first + timedelta(days=n) for n in range((date(year + 1, 1, 1) - first).days)]

    def rules(self, code: str, day: date) -> Rules:
        return Rules(self.host, self.contracts[code], day)

    def peer_group(self, code: str) -> str:
        """Among many classes, those whose rules look alike get one close look between them."""
        return code if len(self.contracts) <= FEW_CLASSES else ""

    def sample(self, budget: int) -> Iterator[tuple[str, list[date]]]:
        """Each class with its days: about `budget` in all, and at least the year's first and last.

        Classes start on different days, so that hundreds with the same rules cover the year between them.
        """
        stride = ceil(len(self.contracts) * len(self.days) / budget)
        for number, code in enumerate(self.contracts):
            yield code, sorted({self.days[0], *self.days[number % stride :: stride], self.days[-1]})

    def each(self, check: Callable[[Rules], object], budget: int) -> Iterator[str]:
        """The first fault that `check` finds in each class."""
        for code, days in self.sample(budget):
            for day in days:
                try:
                    check(self.rules(code, day))
                except Exception as error:
                    yield f"{code} on {day}: {explain(error)}"
                    break


def explain(error: Exception) -> str:
    if isinstance(error, Fault | PluginError):
        return str(error)
    return f"a rule raised {type(error).__name__}: {error}"
