"""What stops a start, and what it says."""

import sys
from decimal import Decimal

import pytest
from msgspec.structs import replace

from allowance import Allowance
from by_hand import Freight
from coulisse.api import API_VERSION, ConfigError, Extension, Plugin, ProductPlugin, hookimpl, inputs
from coulisse.cli import main
from coulisse.config.deployment import load_config
from coulisse.plugins.host import Host
from coulisse.testing import Harness
from line_feed import LineFeed
from support.installed import declare
from support.products import configured


def plugin(base=Plugin, **members):
    return type("Mine", (base,), {"api_version": 1, **members})


def with_class(**changes):
    (contract,) = Freight(None).coulisse_classes()
    return plugin(coulisse_classes=hookimpl(lambda self: [replace(contract, **changes)]))


def with_extension(**members):
    return plugin(coulisse_extension=hookimpl(lambda self: type("Own", (Extension,), members)()))


def fails(self, *_):
    raise OSError("no disk")


def fails_late(self):
    yield from fails(self)


async def waits(self, event):
    pass


class Impostor(inputs.Input, tag="order.new"):
    pass


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (plugin(coulisse_limits_rule=hookimpl(lambda self: None)), "the nearest is `coulisse_limit_rule`"),
        (plugin(coulisse_obsreve=lambda self: None), "the nearest is `coulisse_observe`"),
        (plugin(colisse_observe=hookimpl(lambda self: None)), "the nearest is `coulisse_observe`"),
        (plugin(coulisse_obsreve=staticmethod(hookimpl(lambda: None))), "the nearest is `coulisse_observe`"),
        (plugin(coulisse_observe=lambda self, event: None), "needs the decorator `@hookimpl`"),
        (plugin(Freight, coulisse_limit_rule=lambda self: None), "needs the decorator `@hookimpl`"),
        (plugin(coulisse_observe=hookimpl(lambda self, evnt: None)), "evnt"),
        (plugin(coulisse_observe=hookimpl(waits)), "cannot be async"),
        (plugin(api_version=API_VERSION + 1), f"has API version {API_VERSION}: upgrade Coulisse"),
        (plugin(api_version="1"), "must declare `api_version = 1`, not '1'"),
        (type("Silent", (Plugin,), {}), "must declare `api_version = 1`"),
        (dict, "must name a subclass of `coulisse.api.Plugin`"),
        (plugin(__init__=fails), "its constructor: OSError: no disk"),
        (plugin(coulisse_classes=hookimpl(lambda self: fails(self))), "coulisse_classes: OSError: no disk"),
        (plugin(coulisse_classes=hookimpl(fails_late)), "coulisse_classes: OSError: no disk"),
        (plugin(coulisse_classes=hookimpl(lambda self: ["FRO"])), "not a ContractClass"),
        (with_class(code="fr-o"), "cannot name a class"),
        (with_class(unit=0.1), "a Decimal above zero, not 0.1"),
        (with_class(unit=Decimal(0)), "a Decimal above zero"),
        (with_class(kind="options"), "not one of: future, option"),
        (with_class(aliases="FRX"), "a tuple for `aliases`"),
        (plugin(coulisse_extension=hookimpl(lambda self: fails(self))), "coulisse_extension: OSError"),
        (plugin(coulisse_extension=hookimpl(lambda self: 7)), "not an Extension"),
        (with_extension(inputs=(Impostor,)), "both claim the message type `order.new`"),
    ],
)
def test_a_faulty_plugin_stops_the_start_and_is_named(kind, text):
    with pytest.raises(ConfigError, match=text) as raised:
        Harness(plugins={"mine": kind})
    assert "mine" in str(raised.value)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (plugin(ProductPlugin), "needs `name` and `data`"),
        (with_class(future="FRF"), "delivers FRF, which must be enabled"),
    ],
)
def test_a_product_with_a_part_missing_stops_the_start(kind, text):
    with pytest.raises(ConfigError, match=text):
        Harness(plugins={"mine": kind})


@pytest.mark.parametrize(
    ("kind", "table", "text"),
    [
        (
            LineFeed,
            {"port": 1, "hots": "x"},
            r"unknown key `plugins.mine.hots`; the nearest valid one is `host`",
        ),
        (LineFeed, {"port": "80"}, r"`plugins.mine.port`: Expected `int`"),
        (LineFeed, {}, r"`plugins.mine`: .*missing required field `port`"),
        (Freight, {"tick": 1}, "this table takes none"),
    ],
)
def test_bad_settings_are_named(kind, table, text):
    with pytest.raises(ConfigError, match=text):
        Harness({"plugins": {"mine": table}}, plugins={"mine": kind})


@pytest.mark.parametrize("rival", [Freight, with_class(code="FRX", aliases=("FRO",))])
def test_two_plugins_cannot_claim_one_class(rival):
    with pytest.raises(ConfigError, match="plugins first and second both claim the class FRO"):
        Harness(plugins={"first": Freight, "second": rival})


def test_two_plugins_cannot_claim_one_message_type():
    with pytest.raises(ConfigError, match="plugin first and plugin second both claim the message type"):
        Harness(plugins={"first": Allowance, "second": Allowance})


def test_a_venue_must_be_enabled():
    with pytest.raises(ConfigError, match="unknown `venue` 'fix'"):
        Harness({"venue": "fix"})


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Installed plugins that cannot be imported."""
    (tmp_path / "needs_more.py").write_text("import a_library_that_is_absent")
    (tmp_path / "exits.py").write_text("raise SystemExit('no licence')")
    declare(
        tmp_path, "one", needy="needs_more:P", quitter="exits:P", gone="by_hand:P", twin="by_hand:Freight"
    )
    declare(tmp_path, "other", twin="fill_log:FillLog")
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    return ended.value.code


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("needy", "plugin needy could not be imported (needs_more:P): ModuleNotFoundError"),
        ("quitter", "SystemExit: no licence"),
        ("gone", "has no attribute 'P'"),
        ("twin", "two installed packages have a plugin twin: by_hand:Freight and fill_log:FillLog"),
        ("neddy", "the nearest installed one is `needy`"),
    ],
)
def test_an_import_that_fails_is_one_line_that_names_the_file(site, capsys, name, text):
    (config := site / "desk.toml").write_text(f"[plugins.{name}]")
    assert run("check-config", "--config", str(config)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(config) in line and text in line


def test_a_plugin_that_is_not_enabled_is_listed_but_not_imported(site, capsys):
    (site / "needs_more.py").write_text("")
    assert run("plugins", "--config", "grain", "--json") == 0
    assert '"name":"needy","enabled":false,"package":"one","version":"0.3"' in capsys.readouterr().out
    assert "needs_more" not in sys.modules


def test_an_underlying_that_names_another_plugins_class_is_that_classs_underlying():
    contracts = configured("""
        [plugins.dividend_futures]
        classes = ["TO8"]
        class.TO8.underlying = "TO1"
        [plugins.ieo]
        classes = ["TO1", "1TO"]
        class.TO1 = { underlying = "TOTAL", isin = "FR0000120271" }
    """).contracts
    assert {(each.underlying, each.isin) for each in contracts.values()} == {("TOTAL", "FR0000120271")}


def on(**underlyings):
    kinds = {
        code: with_class(code=code, underlying=u, aliases=(code * 2,)) for code, u in underlyings.items()
    }
    host = Host(load_config({"plugins": {code: {} for code in kinds}}), kinds)
    return {code: each.underlying for code, each in host.contracts.items()}


def test_a_chain_of_underlyings_is_followed_through_aliases_to_its_end():
    assert on(A="B", B="CC", C="INDEX", D="D", E="DD") == {
        **dict.fromkeys("ABC", "INDEX"),
        "D": "D",
        "E": "D",
    }


def test_a_loop_of_underlyings_is_refused():
    with pytest.raises(ConfigError, match="in a loop: B on C on B"):
        on(A="B", B="C", C="BB")
