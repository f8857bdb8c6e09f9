"""Every shipped figure that the exchange's documents print, read from their own text."""

import re
from datetime import date
from decimal import Decimal
from functools import cache

import pytest

from support.products import configured, shipped
from support.reference import reference_file

JUST = Decimal("0.0001")
CURRENCIES = {"€": "EUR", r"\$": "USD"}
SWEDISH_IN_SPAIN = {"ET8", "ER8", "HM8", "KV8", "EJ8", "VE8", "MB8", "TV8"}


@cache
def document(name="price-limits-2019.txt"):
    return reference_file(f"sources/{name}").read_text(encoding="utf-8")


def between(start, end, name="price-limits-2019.txt"):
    text = document(name)
    begin = text.index(start)
    return text[begin : text.index(end, begin + 1) if end else None]


def rows(text):
    return [[cell.strip() for cell in line.split("\t")] for line in text.splitlines() if "\t" in line]


def sections(text, title):
    """Each table's country and text."""
    parts = re.split(rf"^([A-Z/ ]+) {title}.*$", text, flags=re.M)
    return list(zip(parts[1::2], parts[2::2], strict=True))


def percent(figure):
    return f"{figure.value:.0%}"


def assert_row(code, headers, amounts, lifetimes):
    """Just inside both edges of each printed band, at each lifetime, the class has the printed amount."""
    assert len(headers) == len(amounts) > 1
    for header, amount in zip(headers, amounts, strict=True):
        low = re.search(r"> ?([\d.]+)", header)
        high = re.search(r"(?:≤|\\leq) ?(?:0\.-)?([\d.]+)", header)
        for reference in (Decimal(low[1]) + JUST if low else 0, high[1] if high else 10**6):
            for months in lifetimes:
                assert shipped().band(code, reference, months).each_side == Decimal(amount), (code, header)


def premium_rows(text):
    """The (headers, amounts) of each table of premiums in the text."""
    headers = None
    for row in rows(text):
        if any("premium" in cell for cell in row):
            headers = row
        if any("≤" in cell for cell in row[:1]) and "premium" not in row[0] and row[0].startswith("≤"):
            headers = row
        if amounts := re.findall(r"\+/- (?:€|\\\$) ([\d.]+)", "\t".join(row)):
            yield list(filter(None, headers)), amounts


def test_index_currency_and_commodity_futures_have_half_the_printed_width():
    futures = [contract for contract in shipped().contracts.values() if contract.kind == "future"]
    by_name = {contract.name: contract for contract in futures if contract.asset != "share"}
    printed = [row for row in rows(between("INDEX FUTURES*", "AMSTERDAM SINGLE")) if "%" in row[-1]]
    for name, width, calendar, others in printed:
        english = re.search(r"\((.*)\)", name)
        contract = by_name.pop(name if name in by_name else english[1])
        sign, amount = re.search(r"\((€|\\\$)(\d+)\)", width).groups()
        rule = shipped().rule("limit", contract.code)
        band = rule.table.band(Decimal(100), 1)
        expected = (80, "assumed") if contract.code == "PSI" else (int(amount), "published")
        assert (2 * band.each_side, band.provenance.status) == expected
        assert (percent(rule.calendar_multiplier), percent(rule.strategy_multiplier)) == (calendar, others)
        assert contract.currency == CURRENCIES[sign]
        assert rule.method == ("theoretical" if contract.asset == "currency" else "order_book")
    assert len(printed) == 28
    for name, amount in re.findall(r"^(.* (?:EFP|TRF)) PLRP ± ([\d.]+)", document(), flags=re.M):
        assert shipped().band(by_name.pop(name.replace("®", "")).code, "-5").each_side == Decimal(amount)
    assert not by_name


def test_every_stock_future_has_its_printed_width_currency_and_multipliers():
    printed = set()
    for row in rows(between("AMSTERDAM SINGLE STOCK FUTURES", "PARIS SINGLE STOCK DIVIDEND")):
        for name, width, calendar, others in (half for half in (row[:4], row[4:]) if half and "%" in half[2]):
            sign, amount = width.split()
            multipliers = (calendar.replace(" ", ""), others.replace(" ", ""))
            name = re.sub(r"\s*-?\s*Stock Future$", "", name)
            printed.add((name, CURRENCIES.get(sign, sign), Decimal(amount), *multipliers))
    ours = []
    for contract in shipped().of("stock_futures"):
        rule = shipped().rule("limit", contract.code)
        multipliers = (percent(rule.calendar_multiplier), percent(rule.strategy_multiplier))
        ours.append(
            (contract.name, contract.currency, 2 * shipped().band(contract.code).each_side, *multipliers)
        )
        assert rule.method == "theoretical"
    assert sorted(ours) == sorted(printed)
    assert len(ours) == 373


def test_all_291_stock_dividend_futures_have_their_printed_ranges_and_currency():
    footnotes = {"SWEDISH": {"**": "SEK", "***": "EUR"}, "SWISS": {"**": "USD"}, "UK": {"**": "EUR"}}
    text = between("PARIS SINGLE STOCK DIVIDEND", "CAC 40® INDEX OPTIONS*")
    seen = []
    for country, table in sections(text, "SINGLE STOCK DIVIDEND FUTURES"):
        heading = re.search(r"1 YEAR(?: IN (\S+))?", table)[1]
        halves = (half for row in rows(table) for half in (row[:5], row[5:]))
        for name, codes, *amounts in (half for half in halves if half and re.fullmatch(r"[\d.]+", half[2])):
            code, *aliases = codes.split("/")
            contract = shipped().contracts[code]
            currency = footnotes.get(country, {}).get("*" * name.count("*"), CURRENCIES.get(heading, heading))
            assert contract.currency == ("SEK" if code in SWEDISH_IN_SPAIN else currency), code
            assert (contract.name, list(contract.aliases)) == (name.rstrip("*"), aliases)
            for amount, lifetimes in zip(amounts, [(1, 12), (13, 36), (37, 60)], strict=True):
                assert {shipped().band(code, "1", months).each_side for months in lifetimes} == {
                    Decimal(amount)
                }
            assert shipped().months(code)[4:6] == ("01" if country == "USA" else "12")
            assert shipped().rule("limit", code).tick.size == Decimal(
                "0.01" if currency == "GBX" else "0.0001"
            )
            seen.append(code)
    assert len(seen) == 291
    assert sorted([*seen, "AXF", "XFC"]) == sorted(c.code for c in shipped().of("dividend_futures"))


def test_index_commodity_and_currency_options_have_every_printed_band():
    anytime = (1, 60)
    commodities = ["OBM", "OMA", "OCO", "MALTING_BARLEY_OPT", "RAPESEED_MEAL_OPT", "RAPESEED_OIL_OPT"]
    in_order = [
        *((["PXA"], lifetimes) for lifetimes in [(1, 3), (4, 12), (13, 60)]),
        (["1PX", "2PX", "4PX", "5PX"], anytime),
        *((["AEX"], lifetimes) for lifetimes in [(1, 9), (10, 12), (13, 18), (19, 60)]),
        (["AX1", "AX2", "AX4", "AX5"], anytime),
        ([f"A{day}" for day in range(1, 32)], anytime),
        *(([code], anytime) for code in ["MOA", "BEL", "PSI20_OPT"]),
        *((commodities, lifetimes) for lifetimes in [(1, 13), (14, 60)]),
        *(([code], anytime) for code in ["EURUSD_OPT", "GBPUSD_OPT", "GBPEUR_OPT"]),
    ]
    tables = premium_rows(between("CAC 40® INDEX OPTIONS*", "PARIS INDIVIDUAL"))
    for (codes, lifetimes), (headers, amounts) in zip(in_order, tables, strict=True):
        for code in codes:
            assert_row(code, headers, amounts, lifetimes)
    options = {c.code for c in shipped().contracts.values() if c.kind == "option" and c.asset != "share"}
    assert options == {code for codes, _ in in_order for code in codes}


def test_all_463_equity_options_have_their_categorys_bands_and_their_style():
    paris = list(premium_rows(between("PARIS INDIVIDUAL EQUITY OPTIONS* (1", "PARIS INDIVIDUAL")))
    lists = [row for row in rows(between("AMERICAN STYLE", "AMSTERDAM/"))[1:] if "Category" not in row[0]]
    expected = {}
    for (headers, amounts), codes in zip(paris, lists, strict=True):
        far = next(n for n, header in enumerate(headers) if n and ">" not in header)
        tables = [(headers[:far], amounts[:far], (1, 13)), (headers[far:], amounts[far:], (14, 60))]
        for style, cell in zip(("american", "european"), codes, strict=False):
            expected |= dict.fromkeys(re.findall(r"\w+", cell), (style, tables))
    amsterdam = list(premium_rows(between("AMSTERDAM/BRUSSELS INDIVIDUAL", "AMSTERDAM/BRUSSELS/FRANKFURT")))
    lists = re.split(r"Category \d", between("AMSTERDAM / BRUSSELS / FRANKFURT", "*The Price"))[1:]
    for near, far, cell in zip(amsterdam[:5], amsterdam[5:], lists, strict=True):
        expected |= dict.fromkeys(
            re.findall(r"\w+", cell), ("american", [(*near, (1, 12)), (*far, (13, 60))])
        )
    # A later mention has replaced an earlier one, which is how KR1, KR2 and KDS are read.
    assert len(expected) == 463
    assert {*expected, "DY1"} == {contract.code for contract in shipped().of("ieo")}
    for code, (style, tables) in expected.items():
        assert shipped().rule("exercise", code).style == style
        for table in tables:
            assert_row(code, *table)


def test_amsterdams_category_1_is_shipped_though_no_class_has_it():
    tables = list(premium_rows(between("AMSTERDAM/BRUSSELS INDIVIDUAL", "AMSTERDAM/BRUSSELS/FRANKFURT")))
    products = configured("[plugins.ieo.class.ABN]\ncategory = 1")
    for (_, amounts), months in ((tables[0], 12), (tables[5], 13)):
        assert [str(products.band("ABN", price, months).each_side) for price in ("0.50", "0.51")] == amounts


@pytest.mark.parametrize(
    ("name", "start", "end", "day", "scales"),
    [
        ("equity-options-spec-2017.txt", "0.10 - < 5.00", "Subsequent", date(2017, 3, 20), "ABCD"),
        ("series-introduction-policy-2021.txt", "\t< 1.00", "4. For", date(2021, 3, 22), "ABCDEF"),
    ],
)
def test_every_strike_interval_is_the_printed_one(name, start, end, day, scales):
    printed = rows(between(start, end, name))
    starts = [0, *(Decimal(re.search(r"[\d.]+", " ".join(row))[0]) for row in printed[1:])]
    columns = [(tuple(starts), tuple(Decimal(row[n]) for row in printed)) for n in range(-len(scales), 0)]
    policy = shipped().rule("series", "TO1", day)
    assert {(scale.starts, scale.intervals) for row in policy.rows for scale, _ in row.runs} == set(columns)
