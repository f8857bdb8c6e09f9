import math
from decimal import Decimal

import pytest

from support.rig import ONE_SHARE, PRODUCTS, Rig, legs

MARCH, JUNE, SEPTEMBER = "FCE-202603", "FCE-202606", "FCE-202609"
CALL = "TO1-202606-C-36"


def reference(rig, instrument):
    return rig.limits(instrument, "reference")


def settled():
    rig = Rig()
    for instrument, price in ((MARCH, 8000), (JUNE, 7950), (SEPTEMBER, 7970)):
        rig.send("settlement", instrument=instrument, price=price)
    return rig


def test_before_any_trade_the_settlement_price_serves_and_then_the_mid():
    rig = Rig()
    rig.send("quote", instrument=MARCH, bid=7990, ask=7993)
    assert reference(rig, MARCH) == "7991.5"
    rig.send("settlement", instrument=MARCH, price=8000)
    assert reference(rig, MARCH) == "8000"


def test_a_bid_above_or_an_offer_below_moves_the_last_trade_and_it_stays_moved():
    rig = settled()
    rig.trade(MARCH, 8010)
    seen = []
    for bid, ask in ((8012, 8014), (8005, 8013), (8001, 8003), (8020, 7990)):
        rig.send("quote", instrument=MARCH, bid=bid, ask=ask)
        seen.append(reference(rig, MARCH))
    assert seen == ["8012", "8012", "8003", "8003"]


def test_another_month_follows_the_blue_one_by_the_latest_spread():
    rig = settled()
    rig.trade(MARCH, 8010, 10)
    rig.trade(JUNE, 7970)
    rig.trade(MARCH, 8020)
    assert reference(rig, JUNE) == "7980"
    rig.send("quote", legs=legs((MARCH, 1), (JUNE, -1)), bid=44, ask=46)
    assert reference(rig, JUNE) == "7975"
    rig.send("quote", instrument=JUNE, bid=7989, ask=7991)
    rig.trade(MARCH, 8021)
    assert reference(rig, JUNE) == "7991"
    rig.send("settlement", instrument=MARCH, price=8000)
    rig.send("settlement", instrument=JUNE, price=7940)
    assert reference(rig, JUNE) == "7961"


def test_volume_chooses_the_blue_month_unless_an_operator_does():
    rig = settled()
    rig.trade(MARCH, 8000, 5)
    rig.trade(SEPTEMBER, 7980)
    rig.trade(JUNE, 7960, 6)
    rig.trade(JUNE, 7965)
    assert [reference(rig, month) for month in (MARCH, SEPTEMBER)] == ["8005", "7985"]
    rig.send("control.blue_month", code="FCE", month="202603")
    assert [reference(rig, month) for month in (MARCH, JUNE)] == ["8000", "7960"]


def test_a_reference_lasts_to_the_end_of_the_next_trading_day():
    rig = Rig(at="2026-04-02 10:00")
    rig.trade(JUNE, 8000)
    rig.at("2026-04-07 23:59")
    assert reference(rig, JUNE) == "8000"
    rig.at("2026-04-08 00:00")
    assert reference(rig, JUNE) == "no_reference"


def test_a_shorter_life_can_be_set():
    rig = Rig("[plugins.index_futures.class.FCE]\nreference_seconds = 60")
    rig.trade(MARCH, 8000)
    rig.at("2026-03-02 10:01:00")
    assert rig.verdict("buy", 1, 8000) == "accepted"
    rig.at("2026-03-02 10:01:01")
    assert rig.verdict("buy", 1, 8000) == "no_reference"


def test_the_evenings_settlement_price_is_the_next_mornings_reference():
    rig = Rig()
    rig.trade(MARCH, 8010)
    rig.send("settlement", instrument=MARCH, price=8000, ts="2026-03-02T17:40:00")
    assert reference(rig, MARCH) == "8010"
    rig.at("2026-03-03 08:00")
    assert reference(rig, MARCH) == "8000"


def test_the_exchanges_own_limits_outrank_ours_while_fresh():
    rig = settled()
    rig.send("exchange_limits", instrument=MARCH, low=8090, high=8110)
    assert rig.verdict("buy", 1, 8110) == "accepted"
    rig.at("2026-03-02 10:05:01")
    assert rig.verdict("buy", 1, 8110) == "price_limit"


def test_after_a_restart_in_trading_hours_old_ticks_give_no_reference():
    rig = settled()
    rig.send("price", symbol="TO1", price=36)
    rig.send("fair_value", instrument=CALL, price="2.45")
    rig.trade(MARCH, 8100)
    rig.restart()
    assert [reference(rig, each) for each in (MARCH, JUNE, CALL)] == ["no_reference"] * 3
    rig.send("quote", instrument=MARCH, bid=8104, ask=8106)
    rig.send("price", symbol="TO1", price=36)
    assert [reference(rig, each) for each in (MARCH, JUNE, CALL)] == ["8105", "8055", "2.45"]


def test_each_days_last_prices_survive_a_restart():
    rig = Rig()
    rig.trade(MARCH, 8100)
    rig.send("price", symbol="TO1", price=36)
    rig.send("model", symbol="TO1", vol="0.2")
    rig.at("2026-03-02 22:00")
    before = rig.limits(CALL)
    rig.restart()
    assert (reference(rig, MARCH), rig.limits(CALL)) == ("8100", before)


def test_a_stock_future_is_spot_plus_carry_less_dividends():
    rig = Rig(ONE_SHARE, "2026-03-20 17:40")
    rig.send("price", symbol="TO1", price=50)
    rig.send("model", symbol="TO1", rate="0.04")
    rig.send("dividend", symbol="TO1", ex_date="2026-09-01", amount=1)
    years = (182 - 1 / 24) / 365  # to 18 September, an hour less for daylight saving
    expected = 50 * math.exp(0.04 * years) - math.exp(0.04 * 17.5 / 365)
    assert float(reference(rig, "TOTAL_FR-202609")) == pytest.approx(expected, abs=1e-4)


def test_a_price_supplied_before_the_underlyings_first_is_carried_from_that_one():
    early, usual = Rig(), Rig()
    early.send("fair_value", instrument=CALL, price="2.45")
    early.restart()
    for rig in (early, usual):
        rig.send("price", symbol="TO1", price=36)
    usual.send("fair_value", instrument=CALL, price="2.45")
    assert reference(early, CALL) == "2.45"
    for rig in (early, usual):
        rig.send("price", symbol="TO1", price=37)
    assert reference(early, CALL) == reference(usual, CALL)
    assert 2.95 < float(reference(early, CALL)) < 3.05


def test_a_commodity_option_follows_its_own_months_future():
    rig = Rig(at="2026-03-02 11:00")
    rig.send("settlement", instrument="EBM-202605", price=200)
    rig.send("settlement", instrument="EBM-202612", price=220)
    rig.send("fair_value", instrument="OBM-202612-C-220", price=12, delta="0.5")
    events = rig.trade("EBM-202605", 202)
    assert "202612 231,232" in events.of("series.listed", "month strikes")
    assert 13 < float(reference(rig, "OBM-202612-C-220")) < 13.2
    assert rig.trade("EBM-202605", "202.25") == []


def test_extra_queries_and_an_emptied_cache_change_no_event():
    def run(meddle):
        rig = Rig()
        rig.send("price", symbol="TO1", price=36)
        rig.send(
            "model", symbol="TO1", vol="0.3", rate="0.03", dividends=[{"ex_date": "2026-04-01", "amount": 1}]
        )
        rig.send("fair_value", instrument=CALL, price="2.45")
        for step in range(8):
            rig.send("price", symbol="TO1", price=str(36 + step / 8), ts=f"2026-03-02T{10 + step}:15:00")
            for instrument in (CALL, "TO1-202606-P-38"):
                meddle(rig, step, instrument)
                rig.order(f"{step}{instrument[-4:]}", "buy", 1, "0.5", instrument)
        return [event.replace(b'"cause"', b"\n").split(b"\n")[1].partition(b",")[2] for event in rig.journal]

    def meddle(rig, step, instrument):
        rig.ask("limits", instrument=instrument)
        rig.ask("chain", code="TO1", month="202603")
        if step % 3 == 1:
            rig.engine.pricer.clear()

    assert run(meddle) == run(lambda *_: None)


def test_a_tick_reprices_nothing():
    rig = Rig()
    rig.send("model", symbol="TO1", vol="0.3", rate="0.03")
    for price in range(30, 40):
        rig.send("price", symbol="TO1", price=price)
    assert rig.engine.pricer.solves == 0
    rig.limits("TO1-202606-P-36")
    assert rig.engine.pricer.solves > 0


def test_an_options_strategy_has_the_widest_legs_range_and_the_sum_of_their_deltas():
    rig = Rig()
    rig.send("price", symbol="TO1", price=36)
    rig.send("fair_value", instrument=CALL, price="2.45", delta="0.55")
    rig.send("fair_value", instrument="TO1-202606-C-40", price="0.9", delta="0.25")
    spread = legs((CALL, 1), ("TO1-202606-C-40", -2))
    assert rig.limits(spread, "reference low high delta status") == "0.65 0.05 1.25 0.05 assumed"
    verdicts = [
        rig.verdict("buy", 1, "0.6", spread, hedge={"delta": d, "price": 36}) for d in ("0.15", "0.16")
    ]
    assert verdicts == ["accepted", "delta_limit"]


def test_spiking_starts_downwards_too_but_not_in_pre_open():
    rig = Rig('[plugins.index_futures.class.FCE]\nspiking = { window_seconds = 60, offset = "-10" }')
    rig.trade(MARCH, 8000)
    rig.send("control.phase", code="FCE", phase="pre_open")
    for price in (7985, 7970):
        rig.trade(MARCH, price)
    assert rig.limits(MARCH) == "7970 7955 7985"
    rig.send("control.phase", code="FCE", phase="auto")
    for price in (7955, 7940):
        rig.trade(MARCH, price)
    assert rig.limits(MARCH) == "7940 7939.5 7970"
    rig.restart()
    assert rig.ask("status")["spiking"] == {"FCE": "down"}


def test_an_index_futures_tick_cannot_pass_for_the_index():
    assert "CAC40" in Rig().invalid("price", symbol="FCE", price=8000)


def test_series_are_listed_as_lifetimes_shorten_and_months_open():
    rig = Rig(PRODUCTS, "2017-03-20 12:00")
    rig.send("price", symbol="TO1", price="36.3")
    assert 35 not in map(Decimal, rig.ask("strikes", code="TO1", month="201709")["strikes"])
    listed = rig.at("2017-06-19 12:00").of("series.listed", "class month strikes ts")
    assert "TO1 201709 30,35,37,42 2017-06-19T00:00:00+02:00" in listed
    assert "TO1 201707 30,32,34,35,36,37,38,40,42 2017-04-24T00:00:00+02:00" in listed


def test_ticks_list_exactly_what_the_policy_wants_at_each_of_their_prices():
    rig, wanted = Rig(), set()
    for price in ("36.3", "36.5", "37", "35.1", "36.3", "29.9", "30.1", "61", "44.4"):
        rig.send("price", symbol="TO1", price=price)
        wanted.update(rig.ask("strikes", code="TO1", month="202604", price=price)["strikes"])
        assert set(rig.ask("strikes", code="TO1", month="202604")["strikes"]) == wanted


def test_on_the_ex_date_yesterdays_price_counts_less_the_dividend():
    rig = Rig(ONE_SHARE, "2026-03-02 17:40")
    rig.send("close", symbol="TO1", price=50)
    rig.send("dividend", symbol="TO1", ex_date="2026-03-03", amount=2)
    rig.at("2026-03-03 09:01")
    assert reference(rig, "TOTAL_FR-202603") == "48"


def test_a_supplied_price_does_not_come_back_with_the_underlying():
    rig, weekly = Rig(at="2026-03-05 17:30"), "1PX-202603-C-8000"
    rig.send("price", symbol="CAC40", price=8000)
    rig.send("settlement", instrument=weekly, price=35)
    rig.send("price", symbol="CAC40", price=8000, ts="2026-03-06T09:00:00")
    assert reference(rig, weekly) == "35"
    rig.send("price", symbol="CAC40", price=8001, ts="2026-03-06T15:50:00")
    rig.restart()
    rig.send("price", symbol="CAC40", price=8000)
    assert float(reference(rig, weekly)) == pytest.approx(35 * math.sqrt(10 / 1350), abs=0.01)


def test_the_front_month_follows_a_later_one_that_trades_first():
    rig = settled()
    rig.trade(JUNE, 8050, 5)
    assert [reference(rig, month) for month in (MARCH, SEPTEMBER)] == ["8100", "8070"]


def test_a_trade_after_the_settlement_price_is_the_next_mornings_reference():
    rig = settled()
    rig.trade(MARCH, 8010)
    rig.at("2026-03-03 08:00")
    assert reference(rig, MARCH) == "8010"


def test_a_month_that_has_stopped_trading_hands_the_lead_over():
    rig = Rig(at="2026-03-20 15:00")
    for month, price, qty in ((MARCH, 8000, 1000), ("FCE-202604", 8010, 10), (JUNE, 8030, 1)):
        rig.trade(month, price, qty)
    rig.at("2026-03-20 17:00")
    rig.trade("FCE-202604", 8110)
    assert reference(rig, JUNE) == "8130"


def test_a_spread_never_takes_an_outright_below_zero():
    rig = Rig()
    for month, price, qty in (("TO8-202612", "3.2", 5), ("TO8-202712", "0.5", 1), ("TO8-202612", 1, 1)):
        rig.trade(month, price, qty)
    assert reference(rig, "TO8-202712") == "0.5"


def test_a_strategy_stands_on_its_legs_limits_from_the_exchange():
    rig = settled()
    rig.send("exchange_limits", instrument=MARCH, low=8090, high=8110)
    assert reference(rig, legs((MARCH, 1), (JUNE, -1))) == "150"


def test_yesterdays_option_price_goes_with_yesterdays_settlement_of_its_future():
    rig = Rig()
    rig.send("settlement", instrument="EBM-202605", price=200)
    rig.send("trade", instrument="EBM-202605", price=215, qty=1, ts="2026-03-03T11:00:00")
    rig.send("settlement", instrument="OBM-202605-C-200", price=6, day="2026-03-02")
    assert 15 < float(reference(rig, "OBM-202605-C-200")) < 17
