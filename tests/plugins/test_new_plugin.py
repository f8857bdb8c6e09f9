import json
import sys
import tomllib

import pytest

from coulisse.cli import main
from support.installed import declare


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(arguments)
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["a", "Oslo-Index", "coulisse-7up", "class", "a_very_long_name_" + "x" * 31])
def test_any_valid_name_gives_a_plugin_that_decides_its_orders(run, tmp_path, monkeypatch, name):
    status, out, _ = run("new-plugin", name, "--json", "--config", "all")
    folder = tmp_path / name
    assert status == 0
    assert {folder / each for each in json.loads(out)["files"]} == set(folder.rglob("*.*"))
    points = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"]["coulisse"]
    declare(folder, "generated", **points)
    monkeypatch.syspath_prepend(folder)
    status, out, _ = run("replay", f"{name}/orders.jsonl", "--config", f"{name}/config.toml", "--json")
    del sys.modules[points[name].partition(":")[0]]
    decisions = [event for event in map(json.loads, out.splitlines()) if event["type"].startswith("order.")]
    assert (status, [event.get("reason") for event in decisions]) == (0, [None, "price_limit"])


@pytest.mark.parametrize("name", ["", "../up", "two words", "9lives", "a.b", "blé", "a--b", "x" * 49, "ok\n"])
def test_a_name_that_cannot_be_a_packages_is_refused(run, tmp_path, name):
    status, _, error = run("new-plugin", name)
    assert (status, "cannot name a plugin" in error, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("name", ["ieo", "coulisse-risk", "Index-Futures"])
def test_an_installed_plugins_name_is_refused(run, name):
    status, _, error = run("new-plugin", name)
    assert (status, "is installed already" in error) == (2, True)


def test_nothing_is_overwritten(run, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "README.md").write_text("my notes")
    status, _, error = run("new-plugin", "mine")
    assert (status, "exists already" in error) == (2, True)
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["my notes"]
