from decimal import Decimal

from support.reference import reference_file

CHAIN = "month,strike,call,put\n202606,7800,361.5,161.5\n202606,8000,241.2,241.2\n202606,8200,149.3,349.3\n"


def references(run):
    return {row["instrument"]: Decimal(row["limits"]["reference"]) for row in run.one["series"]}


def test_calls_and_puts_stand_on_either_side_of_their_strike(shell):
    run = shell("chain PXA 202606 -m c.csv --price 8000 --on 2026-03-02 -c index", {"c.csv": CHAIN})
    row = run.row("7800")
    assert (row[1], row[row.index("7800") + 1]) == ("361.5", "161.5")


def test_a_chain_from_a_volatility_obeys_put_call_parity(shell):
    found = references(shell("chain PXA 202606 --price 8000 --vol 0.2 --on 2026-03-02 -c index --json"))
    calls = [id for id in found if "-C-" in id]
    assert len(calls) > 4
    for call in calls:
        parity = 8000 - Decimal(call.rpartition("-")[2])
        assert abs(found[call] - found[call.replace("-C-", "-P-")] - parity) < Decimal("0.0001")


def test_a_chain_file_gives_a_reference_to_the_series_that_it_lacks(shell):
    line = "chain PXA 202606 -m c.csv --price 8000 --on 2026-03-02 -c index --json"
    found = references(shell(line, {"c.csv": CHAIN}))
    assert found["PXA-202606-C-8000"] == Decimal("241.2")
    assert Decimal("149.3") < found["PXA-202606-C-8100"] < Decimal("241.2")


def test_an_option_on_a_future_takes_the_price_as_its_futures(shell):
    found = references(shell("chain OBM 202612 --price 220 --vol 0.2 --on 2026-03-02 -c grain --json"))
    assert len(found) == 2 * 21
    assert abs(found["OBM-202612-C-220"] - found["OBM-202612-P-220"]) < Decimal("0.01")


def test_a_chain_with_no_reference_says_what_is_missing(shell):
    run = shell("chain TO1 202606 --price 36 --on 2026-03-02 -c equity")
    assert run.row("202606", "36") == ["202606", "36"]
    assert "--vol" in run.err


def test_a_bad_row_exits_1_and_the_rest_is_shown(shell):
    run = shell(
        "chain PXA 202606 -m c.csv --price 8000 --on 2026-03-02 -c index", {"c.csv": CHAIN + "202606,x,1,1\n"}
    )
    assert run.status == 1
    assert "c.csv, line 5" in run.err
    assert "241.2" in run.out


def test_the_real_chain_goes_with_its_own_days_close_out_of_a_year_of_them(shell):
    chain, closes = map(
        reference_file, ("data/pxa_chain_2025-02-12.csv", "data/cac40_euronext_download_2025.csv")
    )
    run = shell(f"chain PXA 202502 -m {chain} -m {closes} --on 2025-02-12 -c index --json")
    assert Decimal(run.one["spot"]) == Decimal("8042.19")
    assert references(run)["PXA-202502-C-8000"] == Decimal("96.79")
