"""Downloads as their sites save them. The expected figures come from the files through `grep` or `csv`."""

import csv

import pytest

from support.reference import reference_file


@pytest.mark.parametrize(
    ("name", "symbol", "count", "first", "last"),
    [
        ("cac40_euronext_download_2025", "CAC40", 255, ("2025-01-02", "7393.76"), ("2025-12-31", "8149.5")),
        ("fnac_darty_euronext_download_2025", "DY1", 255, ("2025-01-02", "28.1"), ("2025-12-31", "28.95")),
        ("cac40_investing_en_2014-2024", "CAC40", 2623, ("2014-01-02", "4227.28"), ("2024-03-28", "8205.81")),
        ("cac40_yahoo_2014-2019", "CAC40", 1277, ("2014-04-01", "4426.72"), ("2019-03-29", "5350.53")),
    ],
)
def test_daily_prices_load_as_they_are(read, name, symbol, count, first, last):
    found = read(reference_file(f"data/{name}.csv"), symbol=symbol)
    closes = list(zip(found.column("day"), found.column("price"), strict=True))
    assert (len(closes), closes[0], closes[-1]) == (count, first, last)
    assert closes == sorted(closes)
    assert all(len(price.partition(".")[2]) <= 3 for _, price in closes)


@pytest.mark.parametrize("plugin", ["index_futures", "cac40_weeklies", "index_options"])
def test_the_exchanges_download_of_the_cac_40_is_known_by_its_isin(run, write, plugin):
    closes = reference_file("data/cac40_euronext_download_2025.csv")
    ran = run("replay", closes, "--json", "--config", write("desk.toml", f"[plugins.{plugin}]"))
    assert ran.status == 0
    assert "it is of CAC40, by its ISIN FR0003500008" in ran.err


def test_a_futures_curve_gives_each_settlement_price(read):
    path = reference_file("data/ema_futures_curve_2026.csv")
    expected = [
        (
            row["price_date"],
            f"EMA-{row['contract_year']}{row['contract_month']:0>2}",
            float(row["settlement"]),
        )
        for row in csv.DictReader(path.read_text().splitlines())
    ]
    found = read(path)
    rows = zip(
        found.column("day"), found.column("instrument"), map(float, found.column("price")), strict=True
    )
    assert sorted(rows) == sorted(expected)


def test_minute_bars_in_utc_fix_a_final_price(run, write):
    path = reference_file("data/fr40_cfd_minute_2017-03-17.csv")
    bars = csv.DictReader(path.read_text().splitlines())
    window = [float(bar["close"]) for bar in bars if "14:40" <= bar["time"][11:16] <= "15:00"]
    position = write("held.csv", "account,instrument,qty,price\nA,FCE-201703,1,5000\n")
    evening = write("end.jsonl", '{"type":"clock","ts":"2017-03-17T23:00:00"}')
    ran = run("replay", path, position, evening, "--symbol", "CAC40", "--timezone", "UTC", "--json")
    [price] = [fixed["price"] for fixed in ran.json("edsp.fixed") if fixed["class"] == "FCE"]
    assert float(price) == pytest.approx(sum(window) / len(window), abs=0.06)


def test_a_chain_and_its_rates_give_references(run, write):
    files = [reference_file(f"data/{name}_2025-02-12.csv") for name in ("pxa_chain", "euribor6m_zero_rates")]
    orders = write(
        "orders.csv", "instrument,side,qty,price\nPXA FEB25 C8000,buy,1,96.8\nPXA FEB25 C8000,buy,1,300\n"
    )
    options = ["--symbol", "CAC40", "--spot", "8042.19", "--on", "2025-02-12", "--json"]
    ran = run("check", orders, "--market", *files, *options)
    passed, refused, _ = ran.json()
    assert (ran.status, passed["limits"]["reference"], refused["reason"]) == (0, "96.79", "price_limit")


def test_a_year_of_closes_lists_the_weeklies_and_decides_orders(run, write):
    orders = write(
        "orders.csv",
        "date,instrument,side,qty,price\n2025-06-03,1PX JUN25 C7750,buy,1,50\n"
        "2025-06-03,1PX JUN25 C7751,buy,1,50\n",
    )
    config = write("desk.toml", "[plugins.cac40_weeklies]")
    closes = reference_file("data/cac40_euronext_download_2025.csv")
    ran = run("replay", closes, orders, "--symbol", "CAC40", "--json", "--config", config)
    assert ran.status == 0
    months = {listed["month"] for listed in ran.json("series.listed") if listed["class"] == "2PX"}
    assert months >= {f"2025{month:02}" for month in range(1, 13)}
    assert [event["reason"] for event in ran.json("order.rejected")] == ["no_reference", "not_listed"]
