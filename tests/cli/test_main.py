import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from coulisse.cli import COMMANDS
from support.reference import ROOT
from support.service import COULISSE

FILES = {
    "p.csv": "account,instrument,qty\nA,DY1-201706-C-52,10\n",
    "typo.toml": "[plugins.ieo]\nclases = []\n",
    "broken.toml": "[plugins\n",
    "list.json": "[1]",
    "cut.json": '{"kind": ',
    "extra.json": '{"symbol": "DY1", "kind": "split", "new": 2, "held": 1, "hold": 1}',
}
SPLIT = "adjust p.csv -c equity --symbol DY1 --effective 2017-03-15 --action split"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("expirys FCE -c grain", "expiries"),
        ("expiries", "CLASS"),
        ("expiries FCF -c index", "The nearest is FCE"),
        ("expiries FCE --on 02/03/2026", "02/03/2026"),
        ("expiries FCE --on 2026-02-30", "2026-02-30"),
        ("expiries FCE --on 0001-01-01T00:00+05:00", "1990"),
        ("expiries FCE --config nowhere", "nowhere"),
        ("expiries FCE -c index --csv no/such/folder.csv", "cannot write"),
        ("expiries FCE --csv - --json", "stdout"),
        ("strikes TO1 202606", "--price"),
        ("strikes TO1 202613 --price 36 -c equity", "YYYYMM"),
        ("strikes TO1 202606 --price 36,3", "36,3"),
        ("strikes TO1 202606 --price NaN", "finite"),
        ("strikes TO1 202606 --price 1e999999", "range"),
        ("strikes TO1 202606 --price -1 -c equity", "above zero"),
        ("strikes FCE 202606 --price 8000 -c index", "no strikes"),
        ("limits FCE-202606", "--reference"),
        ("limits FCE --reference 8000 -c index", "CLASS-YYYYMM"),
        ("limits NOPE-202606 --price 1 -c index", "NOPE"),
        ("limits TO1-202606-C-36 --price 36 --on 2026-03-02 -c equity", "volatility"),
        ("limits TO1-202606-C-36 --price 36 --vol 20 -c equity", "0.2 for 20%"),
        ("limits TO1-202606-C-36 --price 36 --price 37 -c equity", "two prices"),
        ("classes --plugin ioe -c equity", "ieo"),
        ("chain TO1", "--price"),
        ("chain TO1 --market none.csv -c equity", "none.csv"),
        ("chain NOPE --price 1 -c grain", "NOPE"),
        ("check-config -c typo.toml", "classes"),
        ("check-config -c broken.toml", "broken.toml"),
        ("expiring -c grain", "file of positions"),
        ("expiring p.csv --price 53 -c equity", "NAME=53"),
        ("expiring p.csv --price NOPE=53 -c equity", "NOPE"),
        ("expiring p.csv --days 999", "366"),
        ("expiring p.csv --near 5 -c equity", "fraction"),
        ("expiring p.csv --csv p.csv -c equity", "overwrite"),
        ("adjust p.csv -c equity", "--symbol, --action, --effective"),
        (f"{SPLIT} --new 2", "--held"),
        (f"{SPLIT} --new 2 --held 0", "held"),
        (f"{SPLIT} --new 2 --held 1", "close"),
        (f"{SPLIT}s", "`split`"),
        (f"{SPLIT} --action special_dividend --amount 60 --close 50", "no ratio"),
        (f"{SPLIT} --new 2 --held 1 --close 1 --symbol CAC40 -c index", "not a share"),
        ("adjust p.csv -c equity --notice none.json", "none.json"),
        ("adjust p.csv -c equity --notice list.json", "one object"),
        ("adjust p.csv -c equity --notice cut.json", "JSON"),
        ("adjust p.csv -c equity --notice extra.json --effective 2017-03-15", "`held`"),
    ],
)
def test_a_mistake_exits_2_and_names_its_cause(shell, monkeypatch, line, cause):
    monkeypatch.setenv("COLUMNS", "300")
    run = shell(line, FILES)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err
    assert Path("p.csv").read_text() == FILES["p.csv"]


def test_help_lists_every_command(shell):
    run = shell("--help")
    assert run.status == 0
    assert set(COMMANDS) <= set(run.out.split())


def test_the_manual_has_a_row_for_every_command():
    manual = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"| `{name}" not in manual] == []


def test_an_error_cannot_carry_a_control_character_to_the_terminal(shell):
    run = shell("check-config -c '\x1b[2Jx'")
    assert "\x1b" not in run.err
    assert "\\x1b[2Jx" in run.err


def test_json_is_utf8_whatever_the_locale():
    line = [*COULISSE, "limits", "FCE-202606", "--reference", "8000", "--json", "-c", "index"]
    done = subprocess.run(line, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert "±" in str(json.loads(done.stdout))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_and_not_a_traceback():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COULISSE, "classes", "-c", "grain"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr) == (1, "coulisse: cannot write: No space left on device\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_no_python_type_and_no_doubled_bracket(shell, command):
    page = shell(f"{command} --help").out
    assert "--help" in page
    assert not re.search(r"<[a-z]|\[\[|[{}]|\.\.\.\]?\.\.\.", page)
