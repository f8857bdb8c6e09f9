"""A command: `coulisse value-date 2026-04-02` prints the day on which that day's trade settles."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated

import typer

from coulisse.api import Calendar, Plugin, hookimpl


class ValueDate(Plugin):
    api_version = 1

    @hookimpl
    def coulisse_commands(self) -> dict[str, Callable[..., None]]:
        return {"value-date": value_date}


def value_date(
    day: Annotated[datetime, typer.Argument(formats=["%Y-%m-%d"])],
    days: Annotated[int, typer.Option(min=0, max=60, help="Trading days to settlement.")] = 2,
) -> None:
    """Print the day on which a trade settles, by Euronext's standing calendar."""
    print(Calendar().shift(day.date(), days))
