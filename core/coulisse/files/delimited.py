"""CSV and TSV. The delimiter is the one that gives the best header."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence

from coulisse.files.entry import Unreadable
from coulisse.files.header import Grid, Line, clean, find_header
from coulisse.files.stream import TextLine

_DELIMITERS = ",;\t|"
_MAX_LINES_IN_ROW = 20


def read_delimited(
    name: str, head: Sequence[TextLine], rest: Iterable[TextLine], columns: Mapping[str, str]
) -> Grid | None:
    """The table whose header is in `head`, or None if there is none."""
    found = {
        mark: header for mark in _DELIMITERS if (header := find_header(list(_rows(head, mark)), columns))
    }
    if not found:
        return None
    delimiter = max(found, key=lambda mark: (len(found[mark].roles), len(found[mark].names)))
    header = found[delimiter]
    rows = (row for row in _rows(itertools.chain(head, rest), delimiter) if row[0] > header.line)
    return Grid(header, rows, f"{name}, line", delimiter, "point" if delimiter == "," else None)


def _rows(lines: Iterable[TextLine], delimiter: str) -> Iterator[Line]:
    """A quote that is never closed spoils its own row only, where `csv` alone would lose the rest."""
    source = iter(lines)
    ahead: deque[TextLine] = deque()
    while line := (ahead.popleft() if ahead else next(source, None)):
        number, text = line
        if isinstance(text, Unreadable):
            yield number, text
        elif '"' not in text:
            yield number, [clean(cell) for cell in text.split(delimiter)]
        else:
            try:
                cells = _quoted(text, delimiter)
                if cells is None:
                    ahead.extend(itertools.islice(source, _MAX_LINES_IN_ROW - len(ahead)))
                    cells = _continued(text, ahead, delimiter)
                yield number, cells
            except Unreadable as problem:
                yield number, problem


def _continued(text: str, ahead: deque[TextLine], delimiter: str) -> list[str]:
    """The row whose quoted cell holds line breaks. Its further lines leave `ahead`."""
    for count, (_, more) in enumerate(ahead, 1):
        if isinstance(more, Unreadable):
            break
        text += "\n" + more
        if '"' in more and (cells := _quoted(text, delimiter)) is not None:
            for _ in range(count):
                ahead.popleft()
            return cells
    raise Unreadable('a quote (") is never closed')


def _quoted(text: str, delimiter: str) -> list[str] | None:
    """The cells, or None if the text ends inside quotes."""
    unpadded = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text) if '" ' in text else text
    try:
        cells = next(csv.reader([unpadded], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        if "unexpected end of data" in str(error):
            return None
        too_long = "field limit" in str(error)
        raise Unreadable("a cell is too long" if too_long else 'a quote (") is out of place') from None
    return [clean(cell) for cell in cells]
