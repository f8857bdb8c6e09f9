"""The options that every command shares."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from coulisse.desk.arguments import moment_of
from coulisse.errors import InvalidMessage


def parse_moment(text: str) -> datetime:
    try:
        return moment_of(text)
    except InvalidMessage as error:
        raise typer.BadParameter(str(error)) from None


ConfigOption = Annotated[
    str,
    typer.Option("--config", "-c", envvar="COULISSE_CONFIG", help="A TOML file, or a bundled one's name."),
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
