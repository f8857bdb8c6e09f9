"""A third party's product plugin, built on the same base as the bundled ones."""

from datetime import date
from decimal import Decimal

import pytest

from coulisse.api import ConfigError, ProductPlugin, hookimpl
from support.products import configured, shipped

SALMON = """
[class.ESF]
kind = "future"
asset = "commodity"
unit = 1
tick = 10
cycle = "2M"
hours = "08:30-14:30"
width = 600
"""


def plugin_with(tmp_path, text):
    path = tmp_path / "salmon.toml"
    path.write_text(text, encoding="utf-8")

    class Salmon(ProductPlugin):
        api_version = 1
        name = "salmon"
        data = path

    return Salmon


def test_one_table_makes_a_product_whose_uncited_figures_are_assumed(tmp_path):
    products = configured("[plugins.salmon]", {"salmon": plugin_with(tmp_path, SALMON)})
    band = products.band("ESF")
    assert (products.months("ESF"), band.each_side) == ("202603 202604", 300)
    assert str(band.provenance) == "the plugin salmon; assumed, see `plugins.salmon.class.ESF.width`"
    assert products.rule("limit", "ESF").strategy_multiplier.value == 1
    assert products.rule("exercise", "ESF") is None


def test_a_list_gives_each_row_its_cells_over_the_shared_terms(tmp_path):
    text = SALMON.replace("class.ESF", "family.fish") + (
        '[[list]]\nlike = "fish"\ncolumns = ["width", "max_qty"]\n'
        "rows = '''\n# a comment\nAA BB | 8 | 5\n\nCC | |\n'''"
    )
    products = configured("[plugins.salmon]", {"salmon": plugin_with(tmp_path, text)})
    assert {code: products.band(code).each_side for code in products.contracts} == {
        "AA": 4,
        "BB": 4,
        "CC": 300,
    }
    assert products.rule("limit", "BB").maximum_qty.value == Decimal(5)


def test_a_subclass_can_override_one_hook_and_keep_the_others(tmp_path):
    class Seasonal(plugin_with(tmp_path, SALMON)):
        @hookimpl
        def coulisse_expiry_rule(self, contract, day, calendar):
            return super().coulisse_expiry_rule(contract, day, calendar) if day.month > 6 else None

    products = configured("[plugins.salmon]", {"salmon": Seasonal})
    assert products.rule("expiry", "ESF") is None
    assert products.months("ESF", date(2026, 7, 1)) == "202607 202608"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (SALMON + "tik = 1", ["salmon.toml", "`class.ESF.tik`", "`tick`"]),
        (SALMON + "signed = yes\n", ["salmon.toml", "line 10"]),
        (SALMON + 'strikes = "fish"', ["the plugin salmon", "`class.ESF.strikes`"]),
        (SALMON.replace('kind = "future"', ""), ["ESF", "`kind`"]),
        ('[[list]]\ncolumns = ["width"]\nrows = "AA | 1 | 2"', ["salmon.toml", "the row of AA"]),
        ('[[list]]\ncolumns = ["width"]\nrows = "AA | wide"', ["salmon.toml", "`list[0].AA.width`"]),
    ],
)
def test_a_fault_in_the_product_file_stops_the_start(tmp_path, text, says):
    with pytest.raises(ConfigError) as raised:
        configured("[plugins.salmon]", {"salmon": plugin_with(tmp_path, text)})
    assert all(part in str(raised.value) for part in says), raised.value


def test_a_missing_product_file_stops_the_start(tmp_path):
    kind = plugin_with(tmp_path, SALMON)
    kind.data.unlink()
    with pytest.raises(ConfigError, match=r"salmon\.toml"):
        configured("[plugins.salmon]", {"salmon": kind})


def test_a_rule_is_built_once_for_all_the_days_that_it_holds():
    first, second, older = (shipped().rule("series", "TO1", date(year, 6, 1)) for year in (2021, 2030, 2020))
    assert first is second is not older
