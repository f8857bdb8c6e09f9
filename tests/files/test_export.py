import csv
from decimal import Decimal

import pytest

from coulisse.errors import ConfigError
from coulisse.files import CsvExport


def exported(tmp_path, value, delimiter=","):
    with CsvExport(tmp_path / "out.csv", ["a", "b"]) as export:
        export.write([value, 1])
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))[1]


@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "＝1"])
def test_text_never_starts_a_formula(tmp_path, text):
    cell = exported(tmp_path, text)[0]
    assert cell.startswith("'") and cell.replace("'", "") == text


def test_text_starts_no_formula_where_cells_are_split_at_semicolons(tmp_path):
    assert exported(tmp_path, "x;=1+1", ";")[1].startswith("'=")


@pytest.mark.parametrize(
    ("value", "cell"),
    [(Decimal("-4.50"), "-4.50"), (-3, "-3"), ("-4.5", "-4.5"), (Decimal("7.8E+3"), "7800"), (None, "")],
)
def test_numbers_stay_numbers(tmp_path, value, cell):
    assert exported(tmp_path, value)[0] == cell


def test_other_text_is_kept_but_for_control_characters(tmp_path):
    assert exported(tmp_path, 'Hélène, "a"\x1b\0\nb')[0] == 'Hélène, "a"\nb'


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(ConfigError, match="cannot write"):
        CsvExport(tmp_path / "absent" / "out.csv", ["a"])
