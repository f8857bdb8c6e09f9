"""What the bundled plugins say where the documents are silent or at fault, and how they fit together."""

import tomllib
from collections import Counter
from datetime import date, time
from decimal import Decimal

import pytest

from coulisse.config.deployment import bundled_folder
from support.products import Products, shipped


def assumed(plugin, figure):
    return {c.code for c in shipped().of(plugin) if figure(c.code).provenance.status != "published"}


@pytest.mark.parametrize(
    ("code", "unit", "tick", "count", "hours", "last_close", "settlement", "cutoff"),
    [
        ("TO1", 100, "0.01", 6, "09:01-17:30", "17:30", "shares", "19:45"),
        ("1PX", 10, "0.1", 1, "09:00-17:30", "16:00", "cash", "19:15"),
        ("FCE", 10, "0.5", 14, "08:00-22:00", "16:00", "cash", None),
        ("MFC", 1, "0.5", 3, "08:00-22:00", "16:00", "cash", None),
        ("FTI", 200, "0.05", 6, "08:00-22:00", "16:00", "cash", None),
        ("MFA", 20, "0.05", 3, "08:00-22:00", "16:00", "cash", None),
        ("FMX", 50, "0.1", 3, "09:01-17:30", "17:00", "cash", None),
        ("BXF", 10, "0.5", 4, "09:00-17:35", "16:00", "cash", None),
        ("PSI", 1, "1", 4, "09:00-17:40", "17:40", "cash", None),
        ("XFC", 10, "0.1", 12, "09:00-18:30", "13:00", "cash", None),
        ("AXF", 200, "0.01", 5, "09:00-18:30", "13:00", "cash", None),
        ("TO8", 10_000, "0.0001", 5, "09:00-18:30", "12:00", "cash", None),
        ("TOTAL_FR", 100, "0.0001", 6, "09:01-17:40", "17:40", "cash", None),
        ("PXA", 10, "0.1", 13, "09:00-17:30", "16:00", "cash", "19:45"),
        ("AEX", 100, "0.01", 12, "09:01-17:30", "16:00", "cash", "19:45"),
        ("MOA", 10, "0.01", 3, "09:01-17:30", "16:00", "cash", "19:45"),
        ("AX2", 100, "0.01", 1, "09:01-17:30", "16:00", "cash", "19:15"),
        ("A3", 100, "0.01", 1, "09:01-17:30", "16:00", "cash", "19:15"),
        ("BEL", 10, "0.01", 5, "09:01-17:30", "16:00", "cash", "19:45"),
        ("EBM", 50, "0.25", 12, "10:45-18:30", "18:30", "goods", None),
        ("EMA", 50, "0.25", 10, "10:45-18:30", "18:30", "goods", None),
        ("ECO", 50, "0.25", 10, "10:45-18:30", "18:30", "goods", None),
        ("OBM", 50, "0.1", 12, "10:45-18:30", "18:30", "future", "19:00"),
        ("OMA", 50, "0.1", 10, "10:45-18:30", "18:30", "future", "19:00"),
        ("OCO", 50, "0.1", 10, "10:45-18:30", "18:30", "future", "19:00"),
    ],
)
def test_a_class_has_its_contracts_terms(code, unit, tick, count, hours, last_close, settlement, cutoff):
    products = shipped()
    exercise = products.rule("exercise", code)
    assert (products.contracts[code].unit, products.rule("limit", code).tick.size) == (unit, Decimal(tick))
    assert len(products.months(code).split()) == count
    assert (products.hours(code), products.hours(code, last_day=True)[6:]) == (hours, last_close)
    assert (exercise.settlement, exercise.last_cutoff) == (settlement, cutoff and time.fromisoformat(cutoff))


def test_only_american_options_have_a_daily_cutoff():
    cutoffs = [shipped().rule("exercise", code).cutoff for code in ("TO1", "OBM", "TO2", "PXA")]
    assert cutoffs == [time(18, 45), time(19), None, None]


def test_the_aex_tick_is_larger_above_1_50():
    tick = shipped().rule("limit", "AEX").tick
    assert [str(tick.at(Decimal(price))) for price in ("1.50", "1.51")] == ["0.01", "0.05"]
    assert (tick.floor(Decimal("1.54")), tick.ceiling(Decimal("1.51"))) == (Decimal("1.5"), Decimal("1.55"))


def test_only_three_commodity_futures_have_a_known_wholesale_minimum():
    minimums = {code: shipped().rule("limit", code).minimum_qty for code in shipped().contracts}
    known = {
        (code, facility): lots.value for code, each in minimums.items() for facility, lots in each.items()
    }
    assert known == {("EBM", "lis"): 75, ("ECO", "lis"): 50, ("EMA", "lis"): 25}


def test_a_band_names_its_row_and_document_as_a_refusal_quotes_them():
    band = shipped().band("TO1", "2.45", 4)
    assert f"{band.each_side} ({band.row}; {band.provenance})" == (
        "0.60 (Paris equity options, category 2, up to 13 months; price limits of 20 May 2019)"
    )
    assert band.provenance.since == date(2019, 5, 20)


def test_a_class_has_an_assumed_band_exactly_where_the_document_is_at_fault():
    austrian = {code for code in shipped().contracts if code.endswith("_AT")}
    irish = {"CRH_IE", "KERRY_GROUP_IE", "KINGSPAN_GROUP_IE"}
    swedish = {"ET8", "ER8", "HM8", "KV8", "EJ8", "VE8", "MB8", "TV8"}
    assert len(austrian) == 7
    assert {plugin: assumed(plugin, shipped().band) for plugin in shipped().host.plugins} == {
        **{plugin: set() for plugin in shipped().host.plugins},
        "ieo": {"KR1", "KR2", "KDS", "DY1"},
        "index_futures": {"PSI"},
        "dividend_futures": {"FK8", "L8", "UU8", *swedish},
        "stock_futures": {"KLEPIERRE_NL", "KLEPIERRE_FR", "SKANSKA_B_SE", *austrian, *irish},
    }


@pytest.mark.parametrize(
    ("code", "reference", "months", "amount", "status"),
    [
        ("HI1", "10", 14, "4.50", "published"),
        ("HI1", "10.01", 13, "4.00", "published"),
        ("HI1", "10.01", 14, "6.00", "assumed"),
        ("AK8", "1", 12, "0.60", "published"),
        ("AK8", "1", 13, "0.80", "assumed"),
        ("AK8", "1", 37, "1.20", "published"),
        ("DY1", "2.50", 4, "0.80", "assumed"),
        ("EURUSD_OPT", "1", 11, "0.40", "published"),
        ("EURUSD_OPT", "1", 12, "0.40", "assumed"),
    ],
)
def test_a_faulty_cell_is_assumed_and_its_neighbours_are_not(code, reference, months, amount, status):
    band = shipped().band(code, reference, months)
    assert (str(band.each_side), band.provenance.status) == (amount, status)


def test_the_odd_strategy_multipliers_are_assumed():
    odd = assumed("stock_futures", lambda code: shipped().rule("limit", code).strategy_multiplier)
    assert odd == {"ORANGE_FR", "VIVENDI_FR"}


@pytest.mark.parametrize("code", ["TO1", "1PX", "PXA", "OBM", "TO8", "EURUSD_OPT", "CAC40_TRF"])
def test_an_unpublished_strategy_multiplier_is_an_assumed_100_percent(code):
    rule = shipped().rule("limit", code)
    assert {(f.value, f.provenance.status) for f in (rule.calendar_multiplier, rule.strategy_multiplier)} == {
        (1, "assumed")
    }


def test_uncrossing_widens_index_and_equity_options_only():
    for code, contract in shipped().contracts.items():
        widened = contract.kind == "option" and contract.asset in ("index", "share")
        multiplier = shipped().rule("limit", code).uncrossing_multiplier
        assert (multiplier and multiplier.value) == (2 if widened else None), code


def test_the_default_expiry_group_is_assumed_and_names_its_setting():
    assert str(shipped().rule("expiry", "GL1").provenance).endswith(
        "assumed, see `plugins.ieo.class.GL1.group`"
    )
    assert shipped().rule("expiry", "1GL").provenance.status == "published"


def test_amsterdam_takes_the_paris_terms_as_an_assumption_but_has_its_own_published_limits():
    for code, status in (("TO1", "published"), ("ING", "assumed")):
        assert shipped().rule("limit", code).tick.provenance.status == status
        assert shipped().rule("exercise", code).provenance.status == status
        assert shipped().band(code).provenance.status == "published"


def test_an_equity_code_that_starts_with_a_digit_ends_on_that_friday():
    for contract in shipped().of("ieo"):
        friday = int(contract.code[0]) if contract.code[0].isdigit() else 3
        last_day = shipped().rule("expiry", contract.code).last_trading_day("202607")
        assert last_day == date(2026, 7, 7 * friday - 4), contract.code


def test_a_paris_weekly_shares_its_monthlys_underlying_and_any_other_share_class_is_its_own():
    for code, contract in shipped().contracts.items():
        if contract.asset == "share":
            follows = code[0].isdigit() and "Paris" in contract.name and f"{code[1:]}1" in shipped().contracts
            assert contract.underlying == (f"{code[1:]}1" if follows else code)
    assert [shipped().contracts[code].underlying for code in ("1CS", "1FO", "1AH")] == ["CS1", "1FO", "1AH"]


def test_only_classes_priced_on_the_index_are_written_on_it():
    on_cac40 = {code for code, contract in shipped().contracts.items() if contract.underlying == "CAC40"}
    assert on_cac40 == {"FCE", "MFC", "PXA", "1PX", "2PX", "4PX", "5PX"}
    signed = {code for code in shipped().contracts if shipped().rule("limit", code).signed}
    assert signed == {"CAC40_EFP", "AEX_EFP", "CAC40_TRF"}


def test_no_name_means_two_things():
    contracts = shipped().contracts
    assert max(Counter(name for c in contracts.values() for name in (c.code, *c.aliases)).values()) == 1
    for contract in contracts.values():
        if namesake := shipped().host.aliases.get(contract.underlying):
            assert contracts[namesake].underlying == contract.underlying


def test_a_class_has_both_a_calendar_and_a_tick_or_neither():
    for code in shipped().contracts:
        assert (shipped().rule("expiry", code) is None) == (shipped().rule("limit", code).tick is None), code


@pytest.mark.parametrize("day", [date(1990, 1, 1), date(2026, 3, 7)])
def test_every_rule_has_a_source_a_start_and_a_setting(day):
    for code in shipped().contracts:
        limit = shipped().rule("limit", code, day)
        parts = [shipped().rule(kind, code, day) for kind in ("expiry", "exercise")]
        parts += [
            limit.tick,
            limit.calendar_multiplier,
            limit.strategy_multiplier,
            shipped().band(code, day=day),
        ]
        for provenance in (part.provenance for part in parts if part):
            assert provenance.source and provenance.since, code
            assert provenance.setting.startswith(f"plugins.{shipped().host.owners[code]}.")


def cited(value):
    if isinstance(value, dict):
        yield from value.get("source_of", {}).values()
        yield from [value["source"]] if "source" in value else []
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from cited(item)


def test_a_product_file_cites_exactly_the_sources_that_it_lists():
    for plugin in shipped().host.plugins.values():
        sheet = tomllib.loads(plugin.data.read_text(encoding="utf-8"))
        assert set(cited(sheet)) == set(sheet["sources"]), plugin.name


def test_the_default_deployment_has_every_product_and_nothing_else():
    assert shipped().host.config.venue == "paper"
    assert list(shipped().host.plugins) == shipped().host.implementers("coulisse_limit_rule")
    assert len(shipped().host.plugins) == 8


@pytest.mark.parametrize(
    ("name", "underlyings"),
    [
        ("equity", {"TOTAL", "GL1", "DY1"}),
        ("grain", {"EBM", "EMA", "ECO"}),
        ("index", {"CAC40", "CAC40_DIVIDEND"}),
    ],
)
def test_an_example_desk_has_only_its_own_underlyings(name, underlyings):
    desk = Products(bundled_folder() / f"{name}.toml")
    assert {contract.underlying for contract in desk.contracts.values()} == underlyings
