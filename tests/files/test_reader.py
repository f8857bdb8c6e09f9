import random
from datetime import datetime, timedelta

import pytest

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.files import FileOptions, Reader
from coulisse.plugins.host import Host

CLOSES = "Date,Close\n2026-02-26,8030\n2026-02-27,8000\n"
ORDER = "instrument,side,qty,price\nFCE-202606,buy,1,8000\n"
POSITION = "account,instrument,qty\nA,FCE-202606,1\n"
TITLED = "{}\nDate,Close\n2026-03-02,36\n"


def timeline(found):
    return [
        (ts and ts[5:16], kind) for ts, kind in zip(found.column("ts"), found.column("type"), strict=True)
    ]


def test_files_in_any_order_are_merged_by_time(read):
    start, seconds = datetime(2026, 3, 2, 9), list(range(600))
    random.Random(1).shuffle(seconds)
    parts = seconds[:200], sorted(seconds[200:400]), sorted(seconds[400:], reverse=True)
    files = [
        "time,price\n" + "".join(f"{start + timedelta(seconds=n)},{n}\n" for n in part) for part in parts
    ]
    assert read(*files, symbol="CAC40").column("price") == [str(n) for n in range(600)]


def test_rows_of_one_time_turn_round_with_a_file_that_is_newest_first(read):
    rows = "time,price\n10:01,3\n10:00,2\n10:00,1\n"
    assert read(rows, symbol="TO1", on="2026-03-02").column("price") == ["1", "2", "3"]
    assert read(rows + "10:02,4\n", symbol="TO1", on="2026-03-02").column("price") == ["2", "1", "3", "4"]


def test_at_one_time_prices_come_before_orders(read):
    found = read(ORDER, "instrument,last\nFCE-202606,8000\n", on="2026-03-02T10:00")
    assert timeline(found) == [("03-02T10:00", "trade"), ("03-02T10:00", "order.new")]


def test_undated_positions_come_first_and_undated_orders_when_the_market_next_opens(read):
    found = read(ORDER, CLOSES, POSITION, symbol="CAC40")
    assert timeline(found) == [
        ("02-26T17:40", "position.set"),
        ("02-26T17:40", "close"),
        ("02-27T17:40", "close"),
        ("03-02T11:00", "order.new"),
    ]
    assert "a.csv: it has no date, so it runs at 2026-03-02 11:00 (--on)" in found.notes


def test_undated_orders_follow_intraday_prices_at_once(read):
    found = read(ORDER, "time,price\n2026-03-02 09:30,8000\n", symbol="CAC40")
    assert timeline(found)[1] == ("03-02T09:30", "order.new")


def test_a_day_alone_puts_data_at_its_start_and_orders_in_trading_hours(read):
    found = read(ORDER, POSITION, on="2026-03-02")
    assert timeline(found) == [("03-02T00:00", "position.set"), ("03-02T11:00", "order.new")]


def test_with_no_date_anywhere_the_option_is_needed(read):
    assert read(ORDER).problems == ["a.csv: its rows have no date: give --on DATE"]


def test_an_undated_price_serves_dated_orders_but_has_no_place_among_dated_prices(read):
    snapshot = "instrument,settlement\nFCE-202606,8000\n"
    dated_order = "time,instrument,side,qty,price\n2026-03-02 10:00,FCE-202606,buy,1,8000\n"
    assert read(dated_order, snapshot).column("type") == ["settlement", "order.new"]
    assert "--on DATE" in read(CLOSES, snapshot, symbol="CAC40").problems[0]


def test_a_date_in_the_files_name_dates_its_rows_and_is_mentioned(read, write):
    found = read(write("eod_20260227.csv", "symbol,close\nCAC40,8000\n"))
    assert timeline(found) == [("02-27T17:40", "close")]
    assert "its day is 2026-02-27, by the file's name" in found.notes


def test_messages_keep_their_own_order(read):
    lines = [
        '{"type":"query.classes"}',
        '{"type":"clock","ts":"2026-02-27T10:00:00"}',
        '{"type":"query.status","ts":"2026-02-20T10:00:00"}',
        '{"type":"query.orders"}',
    ]
    found = read("\n".join(lines), CLOSES, symbol="CAC40")
    assert found.column("type") == [
        "close",
        "query.classes",
        "clock",
        "query.status",
        "query.orders",
        "close",
    ]


def test_undated_messages_are_placed_as_undated_tables_are(read):
    found = read('{"type":"query.orders"}', '{"type":"model","symbol":"TO1","vol":0.2}', CLOSES, symbol="TO1")
    assert found.column("type") == ["model", "close", "close", "query.orders"]


def test_an_engine_whose_clock_is_set_takes_undated_rows_as_it_stands(write):
    engine = Engine(Host(load_config({"plugins": {"index_futures": {}}})))
    engine.process(engine.codec.convert_input({"type": "clock", "ts": "2026-03-02T10:00:00"}))
    [entry] = Reader(engine).read([(write("positions_2026-03-09.csv", POSITION), FileOptions())])
    [replaced] = [event for event in entry.run(engine).events if event.type == "position.replaced"]
    assert f"{replaced.ts:%d %H:%M}" == "02 10:00"


def test_a_files_own_isin_names_its_underlying(write):
    to1 = {"underlying": "OIL", "isin": "XX0000000011"}
    engine = Engine(
        Host(load_config({"plugins": {"ieo": {"classes": ["TO1", "DY1"], "class": {"TO1": to1}}}}))
    )
    path = write("a.csv", TITLED.format("XX0000000011"))
    for options in (FileOptions(), FileOptions(symbol="DY1")):
        assert [entry.message.symbol for entry in Reader(engine).read([(path, options)])] == ["OIL"]


def test_one_symbol_cannot_serve_two_isins(read):
    found = read(TITLED.format("XX0000000011"), TITLED.format("XX0000000029"), symbol="TO1")
    assert not found.messages
    assert "--symbol a.csv=SYMBOL" in found.problems[0]


@pytest.mark.parametrize(("symbol", "cause"), [(None, "give --symbol"), ("CAC4O", "the nearest is CAC40")])
def test_a_missing_or_unknown_symbol_is_reported_once(read, symbol, cause):
    [problem] = read(CLOSES, symbol=symbol).problems
    assert cause in problem


@pytest.mark.parametrize(
    "options",
    [
        {"timezone": "Mars"}, {"timezone": "../x"}, {"kind": "price"}, {"on": "soon"}, {"on": "1066-10-14"},
        {"spot": "NaN"}, {"spot": "x"}, {"symbl": "TO1"}, {"columns": {"prize": "Close"}},
        {"columns": {"price": "Mid"}},
    ],
)  # fmt: skip
def test_a_wrong_option_is_a_mistake_of_usage(read, options):
    with pytest.raises(ConfigError):
        read(CLOSES, **options)
