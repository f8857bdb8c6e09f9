from datetime import date
from decimal import Decimal

import pytest

from coulisse import Desk
from coulisse.api import ConfigError, SpikingRule
from support.products import Products, configured

BEFORE, FROM = date(2027, 1, 3), date(2027, 1, 4)


def test_classes_enables_only_those_named_in_any_case_or_by_alias():
    assert list(configured('[plugins.ieo]\nclasses = ["dy1", "TO1"]').contracts) == ["TO1", "DY1"]
    assert list(configured('[plugins.dividend_futures]\nclasses = ["F8O"]').contracts) == ["FK8"]


def test_an_option_enables_the_future_that_it_delivers_and_follows_its_code_and_underlying():
    contracts = configured("""
        [plugins.commodity_options]
        classes = ["OBM"]
        class.EBM = { code = "BL2", underlying = "wheat" }
    """).contracts
    assert list(contracts) == ["BL2", "OBM"]
    assert (contracts["OBM"].future, contracts["OBM"].underlying) == ("BL2", "WHEAT")


def test_a_class_takes_its_group_category_underlying_and_isin_and_its_weeklies_follow_the_share():
    products = configured("""
        [plugins.ieo.class.TO1]
        group = "IV"
        category = 3
        underlying = "TOTAL"
        isin = "FR0000120271"
    """)
    assert products.months("TO1") == "202603 202606 202609 202612"
    assert products.band("TO1", "2.45").each_side == Decimal("0.70")
    assert products.band("1TO", "2.45").each_side == Decimal("0.60")
    on_total = {code: c.isin for code, c in products.contracts.items() if c.underlying == "TOTAL"}
    assert on_total == dict.fromkeys(["TO1", "1TO", "2TO", "4TO", "5TO"], "FR0000120271")


@pytest.mark.parametrize(
    ("setting", "status", "says"),
    [
        ("category = 3", "assumed", "the configuration; assumed, see `plugins.ieo.class.TO1.category`"),
        ("category = 2", "published", "price limits of 20 May 2019"),
        ('category = 3\nsource = "limits"', "assumed", "; limits; assumed"),
        ('category = 3\nsource = "Notice 7"\nstatus = "published"', "published", "Notice 7"),
        ("each_side = 0.25", "assumed", "see `plugins.ieo.class.TO1.each_side`"),
    ],
)
def test_a_configured_figure_is_assumed_unless_it_cites_the_exchange_or_repeats_it(setting, status, says):
    provenance = configured(f"[plugins.ieo.class.TO1]\n{setting}").band("TO1").provenance
    assert provenance.status == status and says in str(provenance)


def test_a_new_equity_class_takes_the_paris_terms_and_both_strike_policies():
    products = configured('[plugins.ieo.class.ZZ1]\ngroup = "spotlight"\ncategory = 1')
    assert (products.contracts["ZZ1"].underlying, products.contracts["ZZ1"].unit) == ("ZZ1", 100)
    assert products.months("ZZ1") == "202603 202604 202605"
    assert products.band("ZZ1").each_side == Decimal("0.30")
    assert products.rule("exercise", "ZZ1").provenance.status == "assumed"
    for day in (date(2017, 3, 20), date(2026, 3, 2)):
        assert products.strikes("ZZ1", "36", 3, day=day) == products.strikes("TO1", "36", 3, day=day)


def test_a_new_class_like_another_has_its_terms_but_not_its_name_or_status():
    products = configured('[plugins.index_futures.class.NFC]\nlike = "FCE"\nunit = 0.1')
    contract = products.contracts["NFC"]
    assert (contract.name, contract.underlying, contract.unit) == ("NFC", "CAC40", Decimal("0.1"))
    assert products.months("NFC") == products.months("FCE")
    assert (products.band("NFC").each_side, products.band("NFC").provenance.status) == (15, "assumed")


def test_a_derived_code_can_be_renamed_and_its_setting_keeps_the_old_key():
    products = configured('[plugins.stock_futures]\nclasses = ["TO6"]\nclass.TOTAL_FR.code = "TO6"')
    assert [(c.code, c.underlying) for c in products.contracts.values()] == [("TO6", "TO6")]
    assert products.band("TO6").provenance.setting == "plugins.stock_futures.class.TOTAL_FR.width"


def test_a_limits_only_class_trades_once_it_has_a_cycle_a_tick_and_a_unit():
    products = configured('[plugins.currency.class.EURUSD_FUT]\ncycle = "3M"\ntick = 0.01\nunit = 200')
    assert (products.months("EURUSD_FUT"), products.hours("EURUSD_FUT")) == (
        "202603 202604 202605",
        "09:00-17:30",
    )
    assert products.rule("limit", "EURUSD_FUT").tick.size == Decimal("0.01")
    assert products.rule("expiry", "GBPUSD_FUT") is None


def test_spiking_and_sizes_are_off_until_set():
    products = configured("""
        [plugins.index_futures.class.FCE]
        spiking = { window_seconds = 60, offset = "-1.5" }
        lis_minimum = 250
        max_qty = 1000
    """)
    fce, mfc = products.rule("limit", "FCE"), products.rule("limit", "MFC")
    assert fce.spiking == SpikingRule(60, Decimal("-1.5"))
    assert (fce.minimum_qty["lis"].value, fce.maximum_qty.value) == (250, 1000)
    assert (mfc.spiking, mfc.minimum_qty, mfc.maximum_qty) == (None, {}, None)


def test_a_classs_own_setting_outranks_every_class_which_leaves_weeklies_weekly():
    products = configured('[plugins.ieo]\nevery_class.group = "spotlight"\nclass.TO1.cycle = "1Y"')
    assert [products.months(code) for code in ("GL1", "TO1", "1TO")] == [
        "202603 202604 202605",
        "202612",
        "202603",
    ]


def test_unset_removes_an_inherited_term():
    products = configured('[plugins.ieo.class.TO1]\nunset = ["atomx_hours", "strikes"]')
    assert (products.hours("TO1", "atomx"), products.rule("series", "TO1")) == (None, None)


def test_notices_hold_from_their_dates_in_whatever_order_they_are_written():
    products = configured("""
        [[plugins.index_futures.notice]]
        since = 2028-01-03
        classes = ["FCE"]
        width = 50
        [[plugins.index_futures.notice]]
        since = 2027-01-04
        families = ["cac40"]
        width = 40
        source = "Notice 7"
        status = "published"
    """)
    days = (BEFORE, FROM, date(2028, 1, 3))
    amounts = [[products.band(code, day=day).each_side for day in days] for code in ("FCE", "MFC", "FTI")]
    assert amounts == [[15, 20, 25], [15, 20, 20], [3, 3, 3]]
    provenance = products.band("FCE", day=FROM).provenance
    assert (provenance.source, provenance.status, provenance.since) == ("Notice 7", "published", FROM)


def test_a_month_that_a_new_cycle_drops_still_has_its_last_day():
    products = configured('[[plugins.ieo.notice]]\nsince = 2027-01-04\nclasses = ["TO1"]\ngroup = "IV"')
    assert products.months("TO1", FROM) == "202703 202706 202709 202712"
    assert products.rule("expiry", "TO1", FROM).last_trading_day("202702") == date(2027, 2, 19)


def test_a_dated_version_of_a_limits_table_replaces_its_own_categories_only():
    products = configured("""
        [[plugins.ieo.limits.paris]]
        since = 2027-01-04
        rows = [{ category = 2, up_to = [5], each_side = [0.25, 0.75] }]
    """)
    old, new = (products.band("TO1", "2.45", day=day) for day in (BEFORE, FROM))
    assert (old.each_side, old.provenance.status) == (Decimal("0.60"), "published")
    assert (new.each_side, new.provenance.status) == (Decimal("0.25"), "assumed")
    assert new.row == "Paris equity options, category 2"
    assert products.band("CS1", day=FROM) == products.band("CS1", day=BEFORE)


def test_a_group_can_change_from_a_date():
    products = configured('[plugins.ieo]\ngroups.III = [{ since = 2027-01-04, cycle = "2M" }]')
    assert len(products.months("TO1", BEFORE).split()) == 6
    assert products.months("TO1", FROM) == "202701 202702"


def test_a_configured_strike_policy_also_serves_dates_before_its_first_version():
    products = configured("""
        [plugins.index_options]
        class.AEX.strikes = "aex"
        strikes.aex = [{ since = 2027-01-04, scales.A = [5], rows = [{ each_side = { A = 2 } }] }]
    """)
    assert products.strikes("AEX", "901", day=BEFORE) == "890 895 900 905 910"


def test_the_configured_calendar_moves_a_last_day():
    products = configured("[plugins.index_futures]\n[calendar]\nclosed = [2026-03-20]")
    assert products.rule("expiry", "FCE").last_trading_day("202603") == date(2026, 3, 19)


@pytest.mark.parametrize(
    ("plugin", "setting", "key", "advice"),
    [
        ("ieo", "clases = []", "clases", "`classes`"),
        ("ieo", 'classes = ["ADYY"]', "classes", "`ADY`"),
        ("ieo", 'class.TO1.grup = "I"', "class.TO1.grup", "`group`"),
        ("ieo", 'class.TO1.group = "spotlite"', "class.TO1.group", "`spotlight`"),
        ("ieo", "class.TO1.category = 7", "class.TO1.category", "1, 2, 3, 4, 5, 6"),
        ("ieo", 'class.TO1.category = "2"', "class.TO1.category", "`int"),
        ("ieo", 'class.ADYY.group = "I"', "class.ADYY", "`ADY`"),
        ("ieo", 'class.NEW.like = "pariss"', "class.NEW.like", "`paris`"),
        ("ieo", 'class.NEW.like = "paris"', "class.NEW.category", "needs a category"),
        ("ieo", 'class.TO1.like = "GL1"', "class.TO1.like", "only a new class"),
        ("ieo", 'class.TO1.code = "GL1"', "class.TO1.code", "another class"),
        ("ieo", 'class."A-B".category = 1', "class.A-B.code", "letters, digits"),
        ("ieo", 'class.TO1.underlying = "Total SA"', "class.TO1.underlying", "letters, digits"),
        ("ieo", 'class.TO1.underlying = "1TO"', "class.1TO.underlying", "each take it from another"),
        ("ieo", 'class.TO1.isin = "FR1"', "class.TO1.isin", "regex"),
        ("ieo", 'class.TO1 = { group = "I", cycle = "3M" }', "class.TO1", "not both"),
        ("ieo", 'class.1TO.group = "I"', "class.1TO.group", "a weekly"),
        ("ieo", 'class.TO2.cutoff = "18:00"', "class.TO2.cutoff", "European"),
        ("ieo", 'class.TO1.cycle = "monthly"', "class.TO1", '"3M 3Q 4H 2Y"'),
        ("ieo", 'class.TO1.hours = "9-17"', "class.TO1", "`hours`"),
        ("ieo", 'class.TO1.last_day_close = "08:00"', "class.TO1.last_day_close", "not after"),
        ("ieo", "class.TO1.tick = 0", "class.TO1", "`tick` must be above zero"),
        ("ieo", "class.TO1.tick = nan", "class.TO1", "finite"),
        ("ieo", "class.TO1.tick_above = [[2, 0.1], [1, 0.5]]", "class.TO1", "must rise"),
        ("ieo", 'class.TO1.unset = ["tik"]', "class.TO1.unset", "`tick`"),
        ("ieo", 'class.TO1.unset = ["limits"]', "class.TO1", "needs its price limits"),
        ("ieo", 'class.TO1.source_of.tik = "x"', "class.TO1.source_of", "`tick`"),
        ("ieo", 'class.TO1.status = "published"', "class.TO1", "needs a `source`"),
        ("ieo", 'class.TO1.settlement = "future"', "class.TO1", "`future`"),
        ("ieo", 'class.TO1.final_price.method = "mean"', "class.TO1.final_price", "needs `window`"),
        ("ieo", 'every_class.code = "X"', "every_class.code", "one class only"),
        ("ieo", "every_class.category = 6", "class.", "no category 6"),
        ("ieo", "notice = [{ tick = 0.05 }]", "notice[0]", "`since`"),
        ("ieo", 'notice = [{ since = 2027-01-04, families = ["pari"] }]', "notice[0].families", "`paris`"),
        ("ieo", 'notice = [{ since = 2027-01-04, group = "V" }]', "notice[0].group", "`IV`"),
        (
            "ieo",
            'notice = [{ since = 2027-01-04, classes = ["TO1"], category = 9 }]',
            "notice[0].category",
            "category 9",
        ),
        ("ieo", "limits.pari = [{ rows = [{ each_side = [1] }] }]", "limits", "`paris`"),
        ("ieo", "limits.paris = [{ rows = [{ each_side = [1] }] }]", "limits.paris", "needs a `category`"),
        (
            "ieo",
            "limits.paris = [{ rows = [{ up_to = [1], each_side = [1] }] }]",
            "limits.paris[0]",
            "one more",
        ),
        (
            "ieo",
            "limits.paris = [{ rows = [{ months = 3, each_side = [1] }] }]",
            "limits.paris[0]",
            "the last",
        ),
        ("ieo", "strikes.x = [{ scales.A = [1], rows = [{ each_side.B = 1 }] }]", "strikes.x[0]", "`A`"),
        ("ieo", "strikes.x = [{ scales.A = [1, 2], rows = [{ each_side.A = 1 }] }]", "strikes.x[0]", "band"),
        (
            "ieo",
            "strikes.x = [{ scales.A = [1], rows = [{ days = 1, each_side.A = 1 }] }]",
            "strikes",
            "neither",
        ),
        ("index_futures", "class.FCE.category = 1", "class.FCE.category", "no effect"),
        (
            "index_futures",
            "class.FCE.spiking = { window = 60 }",
            "class.FCE.spiking.window",
            "`window_seconds`",
        ),
        (
            "index_futures",
            "class.FCE.spiking = { window_seconds = 0, offset = 1 }",
            "class.FCE",
            "above zero",
        ),
        ("index_futures", 'class.AEX_EFP.cycle = "3M"', "class.AEX_EFP", "`unit`"),
        ("dividend_futures", "class.TO8.each_side = [1, 2]", "class.TO8.each_side", "or 3"),
        ("index_options", "class.PXA.spiking = { window_seconds = 1, offset = 1 }", "class.PXA", "no effect"),
    ],
)
def test_a_wrong_setting_stops_the_start_naming_the_file_and_key(tmp_path, plugin, setting, key, advice):
    path = tmp_path / "desk.toml"
    path.write_text(f"[plugins.{plugin}]\n{setting}\n")
    with pytest.raises(ConfigError) as raised:
        Products(path)
    text = str(raised.value)
    assert text.startswith(f"{path}: ") and f"`plugins.{plugin}.{key}" in text and advice in text, text


def test_a_rule_that_a_notice_sets_names_the_notice_from_its_day():
    def desk(category, on):
        notices = [{"since": "2027-03-22", "classes": ["TO1"], "category": category}]
        return Desk({"plugins": {"ieo": {"class": {"TO1": {"category": 4}}, "notice": notices}}}, on)

    for on, setting in (("2027-03-19", "class.TO1"), ("2027-03-22", "notice[0]")):
        assert f"`plugins.ieo.{setting}.category`" in desk(3, on).limits("TO1-202706-C-36", 2).rule
    with pytest.raises(ConfigError, match=r"`plugins\.ieo\.notice\[0\]\.category`: the table"):
        desk(19, "2027-03-22")
