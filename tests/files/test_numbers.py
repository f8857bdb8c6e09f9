from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coulisse.files.entry import Unreadable
from coulisse.files.numbers import read_number, without_noise, without_single_noise


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("8,205.81", "8205.81"),
        ("8.205,81", "8205.81"),
        ("8 205,81", "8205.81"),
        ("8'205.81", "8205.81"),
        ("1,234,567", "1234567"),
        ("0,125", "0.125"),
        ("1234,567", "1234.567"),
        ("1.234E+03", "1234"),
        ("(2.5)", "-2.5"),
        ("2,5-", "-2.5"),
        ("−2.5", "-2.5"),
        ("€ 36,30", "36.3"),
        ("-36.30 EUR", "-36.3"),
        (".5", "0.5"),
    ],
)
def test_a_number_with_one_reading_needs_no_option(text, value):
    assert read_number(text, None) == Decimal(value)


@pytest.mark.parametrize("text", ["about 3", "1,23,4", "1.2.3", "inf", "--1", "(-1)", "12 34", "5%", "1_000"])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(Unreadable, match="not a number"):
        read_number(text, "point")


def test_a_number_with_two_readings_is_refused_with_both_and_the_option():
    with pytest.raises(Unreadable, match=r"'1,234' may be 1234 or 1\.234.*--decimal"):
        read_number("1,234", None)
    assert (read_number("1,234", "point"), read_number("1,234", "comma")) == (1234, Decimal("1.234"))


@given(st.decimals(-(10**9), 10**9, places=3), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_any_grouping_reads_back_exactly(number, marks):
    text = f"{number:,f}".translate(str.maketrans(",.", marks))
    assert read_number(text, "point" if marks[1] == "." else "comma") == number


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("4426.720215", "4426.72"),
        ("4430.85986328125", "4430.86"),
        ("28.950001", "28.95"),
        ("28.950000762939453", "28.95"),
        ("2.4500000000000002", "2.45"),
        ("0.30000000000000004", "0.3"),
        ("4426.720216", "4426.720216"),
        ("1.085432", "1.085432"),
        ("29.0593", "29.0593"),
    ],
)
def test_float_noise_goes_and_real_digits_stay(written, meant):
    assert str(without_single_noise(without_noise(Decimal(written)))) == meant


def test_other_columns_settle_a_number(read):
    text = "account;instrument;qty;price\nA;FCE-202606;1.200;8000,5\n"
    assert read(text, on="2026-03-02").column("qty") == [1200]


def test_a_file_that_settles_nothing_needs_the_option(read):
    text = "Date;Close\n2026-03-02;8,125\n"
    assert "line 2: column 'Close': '8,125' may be" in read(text, symbol="CAC40").problems[0]
    assert read(text, symbol="CAC40", decimal="comma").column("price") == ["8.125"]


def test_a_column_that_mixes_marks_settles_nothing(read):
    found = read("Date;Close\n2026-03-02;8,5\n2026-03-03;8.5\n2026-03-04;8,125\n", symbol="TO1")
    assert [message["price"] for message in found.messages] == ["8.5", "8.5"]
    assert "line 4" in found.problems[0]


def test_the_option_refuses_a_number_with_the_other_mark(read):
    found = read("Date;Close\n2026-03-02;8.5\n", symbol="TO1", decimal="comma")
    assert "not a number with a decimal comma" in found.problems[0]


def test_commas_between_cells_settle_a_point_but_not_a_quoted_comma(read):
    assert read("Date,Close\n2026-03-02,1.234\n", symbol="TO1").column("price") == ["1.234"]
    assert "--decimal" in read('Date,Close\n2026-03-02,"1,234"\n', symbol="TO1").problems[0]
