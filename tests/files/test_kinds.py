import pytest

ON = "2026-03-02"
DEAL = "2026-03-02 10:00,FCE-202606,2,8000"


@pytest.mark.parametrize(
    ("sample", "first"),
    [
        ("closes", {"type": "close", "ts": "2026-02-25T17:40:00+01:00", "price": "8012.44"}),
        ("ticks", {"type": "price", "symbol": "CAC40", "price": "8001.25"}),
        ("quotes", {"type": "quote", "bid": "7999.5", "ask": "8000.5", "bid_qty": 12, "ask_qty": 8}),
        ("fair_values", {"type": "fair_value", "price": "2.45", "delta": "0.55"}),
        ("chain", {"type": "chain", "class": "PXA", "spot": "8000.5"}),
        ("rates", {"type": "model", "symbol": "CAC40"}),
        ("curve", {"type": "settlement", "ts": "2026-02-26T18:35:00+01:00", "instrument": "EBM-202605"}),
        ("trades", {"type": "trade", "price": "8000", "qty": 5}),
        ("orders", {"type": "order.new", "id": "o1", "side": "buy", "qty": 2, "price": "7990.5"}),
        ("fills", {"type": "position.adjust", "id": "t1", "qty": 3, "price": "8001.5"}),
        ("positions", {"type": "position.set", "account": "desk", "qty": -5, "price": "7950.5"}),
        ("dividends", {"type": "dividend", "symbol": "TO1", "ex_date": "2026-03-25", "amount": "0.85"}),
        ("series", {"type": "series.add", "instrument": "TO1-202606-C-37"}),
    ],
)
def test_the_columns_tell_the_kind(read, samples, sample, first):
    found = read((samples / f"{sample}.csv").read_text(), symbol="CAC40", on=ON)
    assert not found.problems
    assert found.messages[0].items() >= first.items()


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("instrument,qty,price\nFCE-202606,2,8000\n", "--kind positions, trades"),
        (f"time,instrument,qty,price,account\n{DEAL},A\n", "--kind positions, trades"),
        (f"time,instrument,qty,price,side,trade id\n{DEAL},B,1\n", "--kind fills or --kind trades"),
    ],
)
def test_columns_that_fit_several_kinds_need_the_option(read, content, option):
    assert option in read(content, on=ON).problems[0]
    assert read(content, on=ON, kind="trades").column("type") == ["trade"]


def test_the_files_name_chooses_among_kinds_that_fit(read, write):
    content = f"time,instrument,qty,price,account,side\n{DEAL},A,Sell\n"
    assert read(write("my trades.csv", content)).column("qty") == [-2]
    assert read(content).column("type") == ["order.new"]


def test_prices_of_an_instrument_named_by_the_option_are_its_settlements(read, samples):
    found = read(samples / "closes.csv", symbol="FCE JUN26")
    assert set(zip(found.column("type"), found.column("instrument"), strict=True)) == {
        ("settlement", "FCE-202606")
    }


def test_only_a_holiday_may_have_no_price(read):
    found = read("Date,Close\n2026-05-01,null\n2026-05-04,null\n", symbol="CAC40")
    assert "line 2: skipped, as 2026-05-01 is a holiday" in found.notes
    assert found.problems == ["a.csv, line 3: column 'Close': 'null' is not a value"]


def test_a_chain_may_be_wide_long_or_quoted(read):
    wide = "Expiry,Strike,Call,Put\nJun-26,8000,276.4,286.1\n"
    long = "Expiry,Strike,Type,Price\n2026-06-19,8000,Put,286.1\n2026-06-19,8000,Call,276.4\n"
    quoted = "Expiry,Strike,Call Bid,Call Ask,Put Bid,Put Ask\n202606,8000,276,276.8,286,286.2\n"
    for content in (wide, long, quoted):
        found = read(content, symbol="PXA", on=ON, spot="8000.5")
        assert found.column("prices") == [
            [{"month": "202606", "strike": "8000", "call": "276.4", "put": "286.1"}]
        ]
        assert found.column("spot") == ["8000.5"]


def test_a_chains_bad_rows_do_not_spoil_the_rest(read):
    rows = "Jun-26,8000,276.4,286.1\nJun-26,8000,1,2\nFeb-26,8000,1,2\nJun-26,8100,-1,2\n"
    found = read("Expiry,Strike,Call,Put\n" + rows, symbol="PXA", on=ON)
    assert len(found.messages[0]["prices"]) == 1
    assert [problem[:13] for problem in found.problems] == [f"a.csv, line {line}" for line in (3, 4, 5)]


def test_a_chain_on_an_underlying_with_several_classes_needs_one(read, write):
    content = "Expiry,Strike,Call,Put\nJun-26,8000,276.4,286.1\n"
    assert "give --symbol with one of" in read(content, symbol="CAC40", on=ON).problems[0]
    assert read(write("pxa.csv", content), symbol="CAC40", on=ON).column("class") == ["PXA"]


@pytest.mark.parametrize(
    "content",
    [
        "Tenor,Rate\n1Y,0.021\n6M,0.002\n",
        "Échéance;Taux (%)\n6 mois;0,2\n1 an;2,1\n",
        "Maturity,Zero rate\n0.5,0.2%\n2027-03-02,2.1 %\n",
        "Term (months),Rate\n6,0.002\n12,0.021\n",
    ],
)
def test_a_curves_rates_are_fractions_unless_marked(read, content):
    assert read(content, symbol="CAC40", on=ON).column("curve") == [
        [{"years": "0.5", "rate": "0.002"}, {"years": "1", "rate": "0.021"}]
    ]


def test_a_curve_of_unmarked_percentages_is_not_used_in_part(read):
    content = "Tenor,Rate\n6M,0.2\n1Y,2.1\n"
    found = read(content, symbol="CAC40", on=ON)
    assert not found.messages and "--column 'rate_percent=Rate'" in found.problems[0]
    found = read(content, symbol="CAC40", on=ON, columns={"rate_percent": "Rate"})
    assert [point["rate"] for point in found.column("curve")[0]] == ["0.002", "0.021"]


def test_a_dividends_date_is_its_ex_date_and_it_is_known_from_the_start(read):
    found = read("Date,Dividends\n2026-06-17,0.85\n", "Date,Close\n2026-03-02,36\n", symbol="TO1")
    assert found.column("ex_date") == ["2026-06-17", None]


@pytest.mark.parametrize(
    "rows",
    [
        "Account,Contract,Long,Short\nA,FCE JUN26,2,5\n",
        "Account,Contract,L/S,Side,Qty\nA,FCE JUN26,,Short,3\n",
        "Compte;Contrat;Position\nA;FCE JUN26;(3)\n",
        "Account,Contract,Qty\nA,FCE JUN26,-4\nA,fce-202606,1\n",
    ],
)
def test_a_short_position_may_be_written_in_many_ways(read, rows):
    assert read(rows, on=ON).column("qty") == [-3]


def test_rows_of_one_position_are_summed_at_their_average_price(read):
    found = read("account,instrument,qty,price\nA,FCE-202606,1,8000\nA,FCE-202606,3,8010\n", on=ON)
    assert (found.column("qty"), found.column("price")) == ([4], ["8007.5"])
    assert "added to the position of line 2" in found.notes


def test_a_list_of_series_passes_over_classes_that_are_not_enabled(read):
    found = read("Series,Lot size\nZZ9 JUN26,100\nDY1-202606-C-50.22-V1,104\n", on=ON)
    assert found.column("lot") == [104]
    assert "skipped 1 series" in found.notes


def test_orders_may_be_amended_cancelled_tagged_and_have_legs(read):
    found = read(
        "action,id,instrument,legs,side,qty,price,good till,tag:client\n"
        "new,a,,1 FCE JUN26 | -1 FCE-202609,S,2,-4.5,2026-03-20,c7\n"
        "amend,a,,,,3\n"
        "cancel,a\n",
        on=ON,
        account="A",
    )
    common = {"ts": "2026-03-02T11:00:00+01:00", "account": "A", "id": "a"}
    legs = [{"instrument": "FCE-202606", "ratio": 1}, {"instrument": "FCE-202609", "ratio": -1}]
    terms = {"side": "sell", "qty": 2, "price": "-4.5", "tif": "gtd", "expire_date": "2026-03-20"}
    assert found.messages == [
        {"type": "order.new", **common, **terms, "legs": legs, "tags": {"client": "c7"}},
        {"type": "order.amend", **common, "qty": 3},
        {"type": "order.cancel", **common},
    ]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("hold,1,8000,Limit", "'hold' is none of buy, sell"),
        ("buy,1.5,8000,Limit", "not a whole number"),
        ("buy,1,8000,Stop", "'Stop' is none of limit"),
        ("buy,1,1E+99,Limit", "out of range"),
        ("buy,1,8000,5,Limit", "quote a number that has a comma"),
    ],
)
def test_an_order_is_never_repaired(read, cells, cause):
    assert cause in read(f"instrument,side,qty,price,type\nFCE-202606,{cells}\n", on=ON).problems[0]


def test_orders_with_no_id_get_one_that_no_other_file_has(read, write):
    path = write("day 1.csv", "instrument,side,qty,price\nFCE-202606,buy,1,8000\n")
    assert read(path, path, on=ON).column("id") == ["day_1-2", "day_1~2-2"]


def test_a_table_may_hold_any_message_by_its_fields(read):
    found = read(
        "ts;type;symbol;price;class;multiplier\n"
        "2026-03-02 10:00;price;TO1;36,3;;\n2026-03-02 10:01;control.widen;;;FCE;1,5\n"
    )
    assert found.messages == [
        {"type": "price", "ts": "2026-03-02T10:00:00+01:00", "symbol": "TO1", "price": "36.3"},
        {"type": "control.widen", "ts": "2026-03-02T10:01:00+01:00", "class": "FCE", "multiplier": "1.5"},
    ]


def test_a_contracts_price_never_passes_for_the_underlyings(read):
    assert "has no contract month" in read("Date,Settlement\n2026-03-02,2.45\n", symbol="TO1").problems[0]


def test_a_misspelt_message_is_not_taken_for_a_row_of_prices(read):
    [problem] = read('{"type":"prise","ts":"2026-03-02T10:00:00","symbol":"TO1","price":36}').problems
    assert "Unknown `type`" in problem


@pytest.mark.parametrize("kind", ["positions", "series"])
def test_a_lot_reaches_the_engine_with_or_without_a_version(read, kind):
    table = "instrument,qty,lot\nTO1-202606-C-36,10,104\nTO1-202606-C-34.5-V1,10,104\n"
    assert read(table, kind=kind, on="2026-03-02").column("lot") == [104, 104]


@pytest.mark.parametrize(
    ("kind", "table", "column"),
    [
        ("positions", "instrument,qty,lot\nTO1-202606-C-36,1,100\nTO1-202606-C-36,1,104", "lot"),
        ("positions", "instrument,qty,version\nTO1-202606-C-36-V1,1,2", "version"),
        ("fills", "instrument,qty,price,lot\nTO1-202606-C-36,1,2,104", "lot"),
        ("fills", "instrument,qty,price,action\nFCE-202606,1,8000,cancel", "action"),
        ("orders", "instrument,side,qty,price,lot\nTO1-202606-C-36,buy,1,2,104", "lot"),
        ("orders", "Instrument,Action,Type,Qty,Price\nFCE-202606,BUY,STP,1,8000", "Type"),
        ("prices", "instrument,price,lot\nTO1-202606-C-36,2,104", "lot"),
        ("trades", "instrument,qty,price,facility\nFCE-202606,500,8000,block", "facility"),
        ("chain", "class,month,strike,call,version\nTO1,202606,36,2,1", "version"),
        ("chain", "class,month,strike,call,lot\nTO1,202606,36,2,104", "lot"),
    ],
)
def test_a_column_that_changes_what_a_row_means_is_never_dropped(read, kind, table, column):
    [problem] = read(table, kind=kind, on="2026-03-02").problems
    assert f"column '{column}'" in problem


def test_the_classes_own_lot_changes_nothing(read):
    table = "instrument,side,qty,price,lot\nTO1-202606-C-36,buy,1,2,100\nFCE-202606,buy,1,8000,\n"
    assert read(table, on="2026-03-02").column("instrument") == ["TO1-202606-C-36", "FCE-202606"]


def test_the_isin_of_an_adjusted_series_never_names_the_standard_one(read):
    listed = "isin,instrument,lot\nXX0000000011,TO1-202606-C-36,104\n"
    [problem] = read(listed, "account,isin,qty\nA,XX0000000011,10\n", on="2026-03-02").problems
    assert "XX0000000011 is unknown" in problem


def test_a_missing_column_names_the_option_that_gives_it(read):
    [problem] = read("class,month,strike,position\nTO1,202606,36,1\n", on="2026-03-02").problems
    assert "--column right=HEADER" in problem


def test_a_column_that_no_message_has_is_named(read):
    notes = read("type,acount,quantity\ncontrol.kill,A,\n", on="2026-03-02").notes
    assert notes.endswith("no message has a field for 'acount'")


def test_a_known_column_that_the_kind_does_not_read_is_named(read):
    notes = read("instrument,price,spot\nTO1-202606-C-36,2.45,36.3\n", on="2026-03-02").notes
    assert notes.endswith("not used: spot")
