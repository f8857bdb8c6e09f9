"""`--csv`: a command's result as a file."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from coulisse.errors import ConfigError
from coulisse.text.tables import Table

if TYPE_CHECKING:
    from coulisse.files import CsvExport


def open_export(
    path: Path | None, headers: Sequence[str], inputs: Iterable[str]
) -> AbstractContextManager["CsvExport | None"]:
    """The file of `--csv`, if it is given. It must not replace one of the inputs."""
    if path is None:
        return nullcontext()
    from coulisse.files import CsvExport  # late, as it brings the whole reader

    if path.is_file() and any(Path(file).is_file() and path.samefile(file) for file in inputs):
        raise ConfigError(f"--csv {path} would overwrite a file that is to be read")
    return CsvExport(path, headers)


def export(csv: Path | None, table: Table, inputs: Iterable[str] = ()) -> bool:
    """Write the table where `--csv` says. True if that is stdout, which then gets nothing else."""
    with open_export(csv, [header.lower().replace(" ", "_") for header in table.headers], inputs) as file:
        if file:
            for row in table.rows:
                file.write(row)
    return str(csv) == "-"
