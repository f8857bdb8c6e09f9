import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest


def test_expiries_prints_the_answer_of_the_matching_query(shell):
    answer = shell("expiries mfc --on 2025-04-01 --json").one
    assert answer["type"] == "answer.expiries"
    assert [each["last_trading_day"] for each in answer["expiries"]] == [
        "2025-04-17",
        "2025-05-16",
        "2025-06-20",
    ]


def test_a_day_means_during_its_trading_so_a_month_is_open_on_its_last_day(shell):
    assert shell("expiries DY1 --on 2017-03-17").row("201703") == ["DY1", "201703", "2017-03-17", "Friday"]
    assert "201703" not in shell("expiries DY1 --on 2017-03-20").out


@pytest.mark.parametrize(
    ("on", "ts"),
    [
        ("2026-07-01", "2026-07-01T11:00:00+02:00"),
        ("2026-03-02T00:00", "2026-03-02T00:00:00+01:00"),
        ("'2026-03-02 15:30'", "2026-03-02T15:30:00+01:00"),
        ("2026-03-02T23:30:00Z", "2026-03-03T00:30:00+01:00"),
    ],
)
def test_on_is_paris_time(shell, on, ts):
    assert shell(f"expiries FCE -c index --json --on {on}").one["ts"] == ts


def test_the_default_day_is_today(shell):
    asked = date.fromisoformat(shell("expiries FCE -c index --json").one["ts"][:10])
    assert abs(asked - date.today()).days <= 1


def test_strikes_gives_the_policys_worked_example(shell):
    wanted = ["8", "9", "11", "13", "14", "15", "16", "17", "19", "21", "23"]
    assert shell("strikes GL1 202109 --price 15 --on 2021-03-22 --json").one["strikes"] == wanted
    assert shell("strikes GL1 2021-09 --price 15 --on 2021-03-22").row("8") == wanted


def test_limits_shows_its_working(shell):
    run = shell("limits to1-202606-c-36.00 --reference 2.45 --on 2026-03-02")
    assert run.out.startswith("TO1-202606-C-36: buy up to 3.05, sell down to 1.85\n")
    assert "2.45" in run.row("reference", "given")
    assert "category 2, up to 13 months" in " ".join(run.row("0.60", "published", "2019"))


def test_limits_can_value_the_option_itself(shell):
    # Longstaff and Schwartz's European put: spot 36, strike 40, one year, 6% and 20%.
    line = "limits GL3-202703-P-40 --price 36 --vol 0.2 --rate 0.06 --on 2026-03-19T17:30 --json"
    assert float(shell(line).one["reference"]) == pytest.approx(3.844, abs=0.001)


@pytest.mark.parametrize("instrument", ["FCE-202606", "EBM-202612"])
def test_a_bare_price_is_the_futures_own_where_it_follows_the_book(shell, instrument):
    assert Decimal(shell(f"limits {instrument} --price 200 --on 2026-03-02 --json").one["reference"]) == 200


def test_classes_can_be_searched_and_exported(shell):
    assert shell("classes --plugin cac40_weeklies --csv -").out.splitlines()[0].startswith("class,kind,")
    found = shell("classes WHEAT -c grain --json").one["classes"]
    assert {"EBM", "OBM"} <= {each["class"] for each in found}
    assert "EMA" not in {each["class"] for each in found}
    assert shell("classes nothing-like-it -c grain").out == "No classes.\n"


def test_a_csv_file_comes_besides_the_usual_output(shell, tmp_path):
    run = shell("expiries MFC --on 2025-04-01 -c index --csv out.csv")
    assert "2025-04-17" in run.out
    assert (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()[:2] == [
        "class,month,last_trading_day,weekday",
        "MFC,202504,2025-04-17,Thursday",
    ]


def test_a_question_with_no_answer_still_prints_its_refusal_as_json(shell):
    run = shell("expiries FCE -c grain --json")
    assert (run.status, run.one["type"], run.one["reason"]) == (2, "query.rejected", "unknown_instrument")


def test_trace_hooks_logs_each_call_on_stderr(shell):
    run = shell("limits FCE-202606 --reference 8000 -c index --json --trace-hooks")
    assert run.one["high"] == "8015"
    assert '"plugin": "index_futures", "hook": "coulisse_limit_rule"' in run.err


def test_a_shell_query_imports_no_heavy_library():
    program = (
        "import sys; from coulisse.cli import main\n"
        "try: main('limits TO1-202606-C-36 --reference 2.45 --on 2026-03-02'.split())\n"
        "except SystemExit: print(*sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split()
    assert "3.05," in printed
    assert not {"QuantLib", "rich", "structlog", "nats", "aiohttp", "openpyxl", "coulisse.files"} & set(
        printed
    )
