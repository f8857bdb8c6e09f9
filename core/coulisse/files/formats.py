"""Telling a file's format from its content."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack

from coulisse.files import jsonl
from coulisse.files.delimited import read_delimited
from coulisse.files.entry import Entry, Progress, Unreadable
from coulisse.files.header import HEAD_ROWS, Grid, no_header
from coulisse.files.options import FileOptions
from coulisse.files.stream import Stream, TextLine
from coulisse.messages.codec import Codec

_JSON_NAMES = (".jsonl", ".ndjson", ".json")


def read_format(
    stream: Stream, options: FileOptions, codec: Codec, stack: ExitStack, progress: Progress | None
) -> Grid | Iterator[Entry]:
    """A table, or the entries of a file of messages. From a pipe, these are read as they are asked for."""
    start = stream.start()
    if start.startswith(b"PK\x03\x04"):
        from coulisse.files.workbook import read_workbook  # late, as openpyxl is slow to import

        return read_workbook(stream, options, stack, progress)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("it is an old or encrypted Excel file: save it as xlsx or CSV, with no password")
    if start.startswith(b"\x1f\x8b") or stream.is_binary():
        raise Unreadable("it is not text: give CSV, TSV, JSON Lines or xlsx, unpacked")
    lines = stream.lines()
    head = _head(lines)
    texts = [text.strip() for _, text in head if isinstance(text, str) and text.strip()]
    named_json = stream.name.lower().endswith(_JSON_NAMES)
    is_array = start.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"[") and not stream.live
    if not named_json and not (texts and texts[-1].startswith("{")):
        grid = read_delimited(stream.name, head, lines, options.columns)
        if grid is not None:
            return grid
        if not stream.live and not is_array:
            raise no_header([(n, text if isinstance(text, Unreadable) else [text]) for n, text in head])
    if stream.live:
        return jsonl.read_messages(f"{stream.name}, line", itertools.chain(head, lines), codec)
    if is_array and (items := jsonl.array_items(stream)) is not None:
        return _read_json(f"{stream.name}, item", lambda: items, options, codec)
    return _read_json(f"{stream.name}, line", stream.lines, options, codec)


def _head(lines: Iterator[TextLine]) -> list[TextLine]:
    """The first lines, up to a JSON object: whoever wrote it to a pipe may be waiting for the answer."""
    head = []
    for line in itertools.islice(lines, HEAD_ROWS):
        head.append(line)
        if isinstance(line[1], str) and line[1].lstrip().startswith("{"):
            break
    return head


def _read_json(
    place: str, lines: Callable[[], Iterable[TextLine]], options: FileOptions, codec: Codec
) -> Grid | Iterator[Entry]:
    keys = jsonl.record_keys(lines())
    grid = jsonl.read_records(place, lines(), keys, options.columns) if keys else None
    return grid or jsonl.read_messages(place, lines(), codec)
