"""The options that every command shares."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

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
        formats=["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S%z"],
        help="The day, as YYYY-MM-DD, with a Paris time if it matters. The default is now.",
    ),
]
TraceOption = Annotated[bool, typer.Option("--trace-hooks", help="Log each hook call on stderr.")]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help='Also write the table as CSV ("-": only that).')
]
