import sys
from importlib.metadata import version

import pytest

from coulisse.config.deployment import bundled_folder

FAULTY = """
from decimal import Decimal
from coulisse.api import ContractClass, Plugin, hookimpl

class Faulty(Plugin):
    api_version = 1

    @hookimpl
    def coulisse_classes(self):
        names = {"code": "ZZ", "name": "Z", "underlying": "Z"}
        return [ContractClass(kind="future", asset="index", unit=Decimal(1), **names)]

    @hookimpl
    def coulisse_limit_rule(self, day):
        if day.year > 2026:
            raise KeyError("no table")

    @hookimpl
    def coulisse_commands(self):
        def hello(name: str):
            print("hello", name)
        return {"hello": hello}
"""


@pytest.fixture
def faulty(tmp_path, monkeypatch):
    """A third party's distribution, installed on the path."""
    (info := tmp_path / "site" / "faulty-0.3.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: faulty\nVersion: 0.3\n")
    (info / "entry_points.txt").write_text("[coulisse]\nfaulty = faulty_plugin:Faulty\n")
    (info.parent / "faulty_plugin.py").write_text(FAULTY)
    (tmp_path / "faulty.toml").write_text("[plugins.faulty]\n")
    monkeypatch.syspath_prepend(info.parent)
    yield
    sys.modules.pop("faulty_plugin", None)


def test_plugins_lists_a_disabled_one_without_importing_it(shell, faulty):
    rows = {row["name"]: row for row in shell("plugins -c grain --json").json()}
    assert "faulty_plugin" not in sys.modules
    assert [rows["faulty"][key] for key in ("enabled", "version", "hooks")] == [False, "0.3", None]
    assert rows["commodity_options"]["version"] == version("coulisse")


def test_plugins_shows_the_hooks_of_an_enabled_one(shell, faulty):
    row = shell("plugins -c faulty.toml").row("faulty")
    assert row == ["faulty", "yes", "faulty", "0.3", "1", "1", "classes", "commands", "limit"]


def test_check_config_asks_for_the_days_rules(shell, faulty):
    assert shell("check-config -c faulty.toml --on 2026-03-02 --json").one["limits_only"] == ["ZZ"]
    run = shell("check-config -c faulty.toml --on 2027-03-02")
    assert run.status == 2
    assert "ZZ: Plugin faulty failed in coulisse_limit_rule: KeyError" in run.err


def test_a_plugin_adds_a_command(shell, faulty):
    assert shell("hello you -c faulty.toml").out == "hello you\n"


@pytest.mark.parametrize("name", sorted(file.stem for file in bundled_folder().glob("*.toml")))
def test_every_bundled_configuration_passes_and_leaves_no_file(shell, name, tmp_path):
    run = shell(f"check-config -c {name} --on 2026-03-02")
    assert (run.status, run.err) == (0, "")
    assert "is valid" in run.out
    assert list(tmp_path.iterdir()) == []
