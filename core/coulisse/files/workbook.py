"""xlsx workbooks, read row by row."""

import itertools
import operator
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from coulisse.files.entry import PROGRESS_EVERY, Progress, Unreadable, shown
from coulisse.files.header import HEAD_ROWS, MAX_COLUMNS, Cell, Grid, Line, clean, find_header, no_header
from coulisse.files.options import FileOptions
from coulisse.files.stream import Stream
from coulisse.files.vocabulary import fold

MEGABYTE = 1024 * 1024
MAX_UNPACKED = 256 * MEGABYTE
MAX_HELD = 32 * MEGABYTE
"""For what is not a sheet: shared text and styles, which are held in memory."""
MAX_RATIO = 100
MAX_PARTS = 2000
MAX_SHEETS = 50
"""Among more, the one with the table is not looked for."""
MAX_ROWS = 1_048_576


def read_workbook(stream: Stream, options: FileOptions, stack: ExitStack, progress: Progress | None) -> Grid:
    """The one sheet that holds a table, or the one that `options` name."""
    if stream.live:
        raise Unreadable("a workbook cannot be read from a pipe: give its file's name")
    with _as_unreadable():
        _check_size(zipfile.ZipFile(stream.binary))
        book = openpyxl.load_workbook(stream.binary, read_only=True, data_only=True, keep_links=False)
        stack.callback(book.close)
    sheets: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is not None:
        sheets = [sheet for sheet in book.worksheets if fold(sheet.title) == fold(options.sheet)]
    if not 0 < len(sheets) <= MAX_SHEETS:
        raise Unreadable(f"give --sheet with one of {', '.join(map(shown, book.sheetnames[:20]))}")
    totals = [sheet.max_row or 0 for sheet in sheets]
    heads = [list(itertools.islice(_rows(sheet, MAX_COLUMNS), HEAD_ROWS)) for sheet in sheets]
    found = {n: header for n, head in enumerate(heads) if (header := find_header(head, options.columns))}
    found = {n: header for n, header in found.items() if len(header.roles) > 1} or found
    if not found:
        raise no_header(heads[0])
    if len(found) > 1:
        titles = ", ".join(shown(sheets[n].title) for n in list(found)[:20])
        raise Unreadable(f"the sheets {titles} each hold a table: give --sheet NAME")
    [(chosen, header)] = found.items()

    def rows() -> Iterator[Line]:
        width = max(index for index, name in enumerate(header.names, 1) if name)
        for row in itertools.islice(_rows(sheets[chosen], width), header.line, None):
            if progress and not row[0] % PROGRESS_EVERY:
                progress(f"Reading {stream.name}", row[0], totals[chosen])
            yield row

    sheet = f", sheet {sheets[chosen].title}" if len(book.worksheets) > 1 else ""
    return Grid(header, rows(), f"{stream.name}{sheet}, line")


@contextmanager
def _as_unreadable() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
            yield
    except Unreadable:
        raise
    except Exception as error:  # a damaged file makes openpyxl raise nearly any type
        cause = f"{type(error).__name__}: {str(error)[:100]}"
        raise Unreadable(f"it is damaged, or is not an xlsx workbook ({cause})") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """The stated sizes can be trusted, as `zipfile` never unpacks more."""
    parts = archive.infolist()
    whole = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    held = sum(p.file_size for p in parts if not p.filename.startswith(("xl/worksheets/", "xl/media/")))
    if (
        len(parts) > MAX_PARTS
        or held > MAX_HELD
        or whole > min(MAX_UNPACKED, max(MEGABYTE, MAX_RATIO * packed))
    ):
        raise Unreadable(
            f"it unpacks to {whole // MEGABYTE} MB in {len(parts)} parts, which is past the limits of a "
            "workbook: save the sheet as CSV, which has none"
        )


def _rows(sheet: Any, width: int) -> Iterator[Line]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would hide rows
    rows = enumerate(sheet.iter_rows(max_col=width), 1)
    while True:
        with _as_unreadable():
            batch = [(line, _values(cells)) for line, cells in itertools.islice(rows, HEAD_ROWS)]
        if not batch:
            return
        if batch[-1][0] > MAX_ROWS:
            raise Unreadable(f"it has more than the {MAX_ROWS} rows that a sheet can hold")
        yield from batch


def _values(cells: tuple[Any, ...]) -> list[Cell]:
    return [] if all(map(operator.is_, cells, itertools.repeat(EMPTY_CELL))) else [*map(_value, cells)]


def _value(cell: Any) -> Cell:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float():
            number = Decimal(repr(value))
            if "%" not in cell.number_format or not 1e-12 < abs(value) < 1e6:
                return number
            return f"{round(number * 10**14)}E-12%"  # with no decimal mark, so in any file's style
        case date() | time():
            return value.isoformat()
        case timedelta():
            return str(value)
    return clean(str(value))
