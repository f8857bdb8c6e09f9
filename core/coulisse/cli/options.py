"""The options that every command shares."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from coulisse.desk.arguments import day_or_moment
from coulisse.errors import InvalidMessage


def parse_moment(text: str) -> datetime:
    """A day alone stays midnight with no offset, so that each command can give it the hour that fits."""
    try:
        return day_or_moment(text)
    except InvalidMessage as error:
        raise typer.BadParameter(str(error)) from None


ConfigOption = Annotated[
    str,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        envvar="COULISSE_CONFIG",
        help="A TOML file, or a bundled one's name.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
OnOption = Annotated[
    datetime | None,
    typer.Option(
        "--on",
        metavar="DATE",
        parser=parse_moment,
        help="During that day's trading (YYYY-MM-DD), or at a Paris time (YYYY-MM-DDTHH:MM).",
    ),
]
TraceOption = Annotated[bool, typer.Option("--trace-hooks", help="Log each hook call on stderr.")]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help='Also write the table as CSV ("-": only that).')
]
ClassArgument = Annotated[str, typer.Argument(metavar="CLASS", help="A code that `coulisse classes` lists.")]
