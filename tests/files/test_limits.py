"""Whatever a file holds, the reader gives entries: no exception, and no unbounded memory."""

import io
import random
import tracemalloc
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coulisse.files import FileOptions, Reader
from coulisse.files.vocabulary import HEADERS

OPTIONS = {"symbol": "PXA", "on": "2026-03-02"}
CELLS = st.text(max_size=12) | st.sampled_from(
    [
        "", "0", "-1", "1,234", "1E+99", "0E-99", "9" * 59, "NaN", "²", "٣", "5%", "6M", "45701", '"',
        "2026-03-02", "03/04/2025", "9999-12-31 23:59-23:59", "2099-12-31", "1990-01-01 00:00+14:00", "10:00",
        "0/0/00", "JUN26", "FCE", "FCEM6", "FCE JUN26", "TO1 C0 19JUN26", "TO1 C-1 JUN26", "1 FCE JUN26",
        "[", "[[1]]", "Call", "Buy", "cancel", "order.new", "assignment", "Total", "XX0000000011",
    ]
)  # fmt: skip
KINDS = "closes ticks quotes fair_values chain rates curve trades orders fills positions dividends series"


def saved_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Date", "Close"])
    book.active.append(["2026-03-02", 8000])
    book.save(out := io.BytesIO())
    return out.getvalue()


def with_sheet(change):
    source, out = zipfile.ZipFile(io.BytesIO(saved_workbook())), io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return out.getvalue()


@settings(max_examples=250)
@given(st.sampled_from(KINDS.split()), st.data())
def test_any_cells_give_entries(read, samples, kind, data):
    rows = [line.split(",") for line in (samples / f"{kind}.csv").read_text().splitlines()]
    for _ in range(data.draw(st.integers(1, 5))):
        row = data.draw(st.sampled_from(rows))
        cell = st.sampled_from(sorted(HEADERS)) if row is rows[0] else CELLS
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(cell)
    found = read("\n".join(map(";".join, rows)), **OPTIONS)
    assert found.messages or found.problems or "skipped" in found.notes


@settings(max_examples=100)
@given(
    st.sampled_from([b"Date,Close\n", b'{"Date":', b"[", b"\xff\xfe", b"PK\x03\x04"]), st.binary(min_size=1)
)
def test_any_bytes_give_no_price(read, start, rest):
    assert not read(start + rest, **OPTIONS).messages


def test_a_damaged_workbook_gives_its_price_or_a_cause(read):
    whole, seeded = saved_workbook(), random.Random(3)
    for _ in range(30):
        at = seeded.randrange(4, len(whole))
        found = read(whole[:at] + seeded.randbytes(4) + whole[at + 4 :], **OPTIONS)
        assert found.problems or found.column("price") == ["8000"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: random.Random(1).randbytes(100_000), "not text"),
        (lambda: with_sheet(lambda xml: xml + b" " * 20_000_000), "past the limits of a workbook"),
        (lambda: "[" + " " * 17_000_000 + "]", "write one object a line"),
        (lambda: '{"type":"clock","ts":' + "[" * 100_000, "line 1"),
        (lambda: '{"Date":' + "[" * 100_000, "line 1"),
    ],
)
def test_input_past_a_limit_is_refused(read, write, content, cause):
    [problem] = read(write("a.json", content()), **OPTIONS).problems
    assert cause in problem


@pytest.mark.parametrize(
    "cell", ["9" * 5_000_000, "9" * 200_000, f'"{"9" * 200_000}"', " 1" * 100_000], ids=range(4)
)
def test_a_huge_cell_spoils_its_own_row_only(read, cell):
    found = read(f"Date,Close\n2026-03-02,{cell}\n{cell},1\n2026-03-03,8000\n", **OPTIONS)
    assert (len(found.messages), len(found.problems)) == (1, 2)
    assert max(map(len, found.problems)) < 200


def test_a_large_file_that_is_newest_first_is_not_held_in_memory(idle_engine, write):
    note = "x" * 2000
    rows = (f"{1772442000 + n},8000,{note}\n" for n in range(4500, 0, -1))
    path, progress = write("a.csv", "time,price,note\n" + "".join(rows)), []
    reader = Reader(
        idle_engine, progress=lambda task, done, total: progress.append((task.split()[0], done / total))
    )
    tracemalloc.start()
    try:
        count = sum(entry.message is not None for entry in reader.read([(path, FileOptions(symbol="CAC40"))]))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == 4500
    assert peak < path.stat().st_size / 3
    assert [task for task, _ in progress] == ["Reading"] * 2 + ["Sorting"] * 2 + ["Running"] * 2
    assert all(0.4 < share < 1 for _, share in progress)
