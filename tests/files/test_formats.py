import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

KINDS = "closes ticks quotes fair_values chain rates curve trades orders fills positions dividends series"
OPTIONS = {"symbol": "CAC40", "on": "2026-03-02"}


def text(rows, delimiter=",", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **dialect).writerows(rows)
    return out.getvalue()


def typed(cell):
    for convert in (int, float, datetime.fromisoformat):
        try:
            value = convert(cell)
        except ValueError:
            continue
        return cell if getattr(value, "tzinfo", None) else value
    return cell


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([typed(cell) for cell in row])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


FORMS = {
    "tabs in UTF-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: text(rows).encode("utf-16-le"),
    "French Excel": lambda rows: ("sep=;\r\nRelevé\r\n" + text(rows, ";").replace(".", ",")).encode("cp1252"),
    "quoted, old Mac": lambda rows: "\ufeff" + text(rows, quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "padded": lambda rows: text(
        [[f" {c.upper()} " for c in rows[0]], [], *([*r, ""] for r in rows[1:])], "|"
    ),
    "reversed": lambda rows: text([["Report"], [], *(["x", *row[::-1]] for row in rows)]),
    "xlsx": lambda rows: workbook(Notes=[["Read me"]], Data=[[], *(["", *row] for row in rows)]),
    "JSON Lines": lambda rows: "\n".join(map(json.dumps, records(rows))),
    "JSON array": lambda rows: json.dumps(records(rows), indent=1),
}


@pytest.mark.parametrize("kind", KINDS.split())
def test_each_kind_reads_the_same_in_every_form(read, samples, kind):
    sample = samples / f"{kind}.csv"
    expected = read(sample, **OPTIONS).messages
    rows = list(csv.reader(sample.read_text().splitlines()))
    assert expected
    for name, save in FORMS.items():
        assert read(save(rows), **OPTIONS)[:2] == (expected, []), name


@pytest.mark.parametrize(
    "saved",
    [
        "Date;Heure;N° ordre;Compte;Contrat;Sens;Quantité;Prix (€);Validité\n"
        "2 mars 2026;10:00;o1;Hélène;FCE JUIN26;Achat;1\u202f200;8\u00a0000,5;Révocation\n",
        "Datum;Tijd;Ordernummer;Rekening;Contract;Koop/Verkoop;Aantal;Limiet;Geldigheid\n"
        "2 maart 2026;10:00;o1;Hélène;FCE JUNI 2026;Koop;1.200;8.000,50;Doorlopend\n",
        'Timestamp,ClOrdID,Acct,Symbol,Action,Quantity,Limit Price,TIF,Type\n'
        '"Mar 2, 2026 10:00 AM",o1,Hélène,FCEM26,B,"1,200","8,000.50",GTC,LMT\n',
    ],
)  # fmt: skip
def test_headers_and_words_may_be_french_dutch_or_a_brokers(read, saved):
    assert read(saved).messages == [
        {
            "type": "order.new", "ts": "2026-03-02T10:00:00+01:00", "account": "Hélène", "id": "o1",
            "side": "buy", "qty": 1200, "price": "8000.5", "instrument": "FCE-202606", "tif": "gtc",
        }
    ]  # fmt: skip


def test_every_bad_row_is_reported_with_its_line_and_the_rest_is_read(read):
    found = read(
        "Prices\nDate,Close,Note\n"
        '2026-03-02,1,"two\nlines"\n'
        '2026-03-03,"2,open\n'
        "2026-03-04,3,\n"
        "2026-03-05,4,5,\u00e9\n"
        "2026-03-06,5\n"
        "2026-03-09,#DIV/0!,\n"
        "2026-03-10,-7,\n"
        "2026-03-11,,\n"
        "Date,Close,Note\n"
        "2026-03-12,8,\n"
        "Total,23,\n",
        symbol="TO1",
    )
    assert [message["price"] for message in found.messages] == ["1", "3", "8"]
    assert [problem.partition(":")[0] for problem in found.problems] == [
        f"a.csv, line {line}" for line in (5, 7, 8, 9, 10, 11)
    ]
    assert "line 14 is skipped as a total" in found.notes


def test_a_workbook_with_two_tables_needs_the_sheet(read):
    book = workbook(
        One=[["Date", "Close"], ["2026-03-02", "1"]], Two=[["Date", "Close"], ["2026-03-02", "x"]]
    )
    assert "'One', 'Two' each hold a table: give --sheet" in read(book, symbol="TO1").problems[0]
    assert read(book, symbol="TO1", sheet="one").column("price") == ["1"]
    assert read(book, symbol="TO1", sheet="Two").problems[0].startswith("a.csv, sheet Two, line 2")


def test_a_workbooks_numbers_are_never_ambiguous_and_its_percentages_are_fractions(read):
    book = openpyxl.Workbook()
    book.active.append(["Tenor", "Rate (%)"])
    book.active.append([1.125, 0.02125])
    book.active["B2"].number_format = "0.00%"
    book.save(out := io.BytesIO())
    found = read(out.getvalue(), **OPTIONS, decimal="comma")
    assert found.column("curve") == [[{"years": "1.125", "rate": "0.02125"}]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("2026-03-02,8000\n", "is a header with a known column"),
        ("Date,Mid\n2026-03-02,8000\n", "--column price=Mid"),
        ("Date,Close,Close\n2026-03-02,1,2\n", "two columns are named 'Close'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx or CSV"),
        (b"PK\x03\x04 and no more", "is not an xlsx workbook"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_once_and_the_others_run(read, content, cause):
    found = read(content, "Date,Close\n2026-03-02,8000\n", symbol="CAC40")
    assert len(found.messages) == len(found.problems) == 1
    assert cause in found.problems[0]


def test_a_column_option_outranks_the_usual_headers(read):
    found = read("Date,Close,Mid\n2026-03-02,1,2\n", symbol="TO1", columns={"price": "mid"})
    assert found.column("price") == ["2"]
