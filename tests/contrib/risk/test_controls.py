import pytest

from coulisse.config.deployment import load_config
from coulisse.engine import shard_of
from coulisse.errors import ConfigError, InvalidMessage
from coulisse.plugins.host import Host


def test_a_change_outranks_the_configuration_until_it_is_unset(firm_with):
    firm = firm_with("max_order_qty = 5\nmax_position = 30")
    assert (
        firm.send("risk.set", account="A", limits={"max_order_qty": 20}, by="Night desk").by == "Night desk"
    )
    firm.send("risk.set", account="A", limits={"max_position": 25})
    firm.passes(20)
    assert "of 25" in firm.refuses(6)
    firm.refuses(6, "B")
    firm.send("risk.unset", account="A", names=["max_position"])
    firm.passes(6)
    firm.send("risk.unset", account="A")
    assert "`max_order_qty` of 5" in firm.refuses(-6)


def test_a_new_default_leaves_an_accounts_own_limit_alone(firm_with):
    firm = firm_with("[plugins.risk.account.A]\nmax_order_qty = 9")
    firm.send("risk.set", limits={"max_order_qty": 2})
    firm.passes(9, "A")
    firm.refuses(3, "B")


def test_an_account_can_be_let_in_and_shut_out_at_run_time(firm_with):
    firm = firm_with('accounts = ["A"]')
    firm.send("risk.set", account="B", limits={"permitted": True})
    firm.send("risk.set", account="A", limits={"permitted": False})
    firm.passes(1, "B")
    firm.refuses(1, "A")


def test_the_firms_limits_are_never_on_a_subject_that_traders_see(firm_with):
    firm = firm_with("")
    assert firm.send("risk.set", firm=True, limits={"max_position": 1}).topic() == "alert"
    assert firm.send("risk.set", account="A", limits={"max_position": 1}).topic() == "account.A"


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ({"type": "risk.set", "limits": {}}, "needs one of"),
        ({"type": "risk.set", "limits": {"max_postion": 1}}, "max_postion"),
        ({"type": "risk.set", "limits": {"max_position": -1}}, "max_position"),
        ({"type": "risk.set", "limits": {"max_order_value": "NaN"}}, "finite"),
        ({"type": "risk.set", "limits": {"max_order_value": {"euro": 1}}}, "such as EUR"),
        ({"type": "risk.set", "limits": {"max_position": 1}, "account": "A", "firm": True}, "not both"),
        ({"type": "risk.unset", "names": ["max_postion"]}, "nearest is `max_position`"),
        ({"type": "risk.reset", "account": "A"}, "required field `by`"),
        ({"type": "risk.reset", "by": "Night desk"}, "give the `account`"),
    ],
)
def test_a_malformed_control_is_refused(firm_with, message, words):
    with pytest.raises(InvalidMessage, match=words):
        firm_with("").send(**message)


def test_a_change_that_names_no_enabled_class_is_refused(firm_with):
    firm = firm_with("")
    assert "FCX, which is not an enabled" in firm.send("risk.set", limits={"classes": ["FCX"]}).text
    firm.passes(1)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (
            "[plugins.risk.account.A]\nmax_postion = 1",
            "account.A.max_postion`; the nearest .* `max_position`",
        ),
        ("[plugins.risk.firm]\nmax_order_qty = -1", "plugins.risk.firm.max_order_qty"),
        ("max_order_value = nan", "finite"),
        ('accounts = ["A"]\npermitted = true', "not both"),
    ],
)
def test_a_mistake_in_the_table_stops_the_start(firm_with, limits, words):
    with pytest.raises(ConfigError, match=words):
        firm_with(limits)


def test_the_order_check_can_be_asked_for_with_no_engine():
    host = Host(load_config({"plugins": {"risk": {}}}))
    assert callable(host.call("risk", "coulisse_order_check", contract=None, day=None))


def test_the_throttle_holds_until_a_person_resets_it(firm_with):
    firm = firm_with("max_executions = 3\nexecution_window_seconds = 10")
    order = firm.passes(100, tif="gtc")
    for time in ("10:00:00", "10:00:05", "10:00:10"):  # the first has left the window
        firm.at(time)
        firm.fill(order)
    firm.passes(1, tif="gtc")
    firm.fill(order)
    assert [event.type for event in firm.events] == ["order.filled", "risk.throttled", "alert"]
    firm.fill(order)
    assert [event.type for event in firm.events] == ["order.filled"]

    firm.at("10:00:00", day="2026-03-03")
    firm.send("trade", instrument="FCE-202603", price=8000, qty=1)
    assert "until a person sends `risk.reset`" in firm.refuses(1)
    assert firm.amend(order, qty=101).reason == "risk_limit"
    assert firm.send("order.cancel", id=order.id, account="A").type == "order.cancelling"
    firm.passes(1, "B")

    assert "risk_throttle" in [alert.code for alert in firm.send("query.status").alerts]
    assert firm.send("risk.reset", account="A", by="Night desk").was_throttled
    assert "risk_throttle" not in [alert.code for alert in firm.send("query.status").alerts]
    firm.passes(1)


def test_the_firms_throttle_stops_every_account_and_its_count_restarts_at_the_reset(firm_with):
    firm = firm_with("[plugins.risk.firm]\nmax_executions = 2")
    firm.fill(firm.passes(1, "A"))
    firm.fill(firm.passes(1, "B"))
    assert "The firm is throttled" in firm.refuses(1, "C")
    assert not firm.send("risk.reset", account="C", by="Night desk").was_throttled
    firm.refuses(1, "C")
    firm.send("risk.reset", firm=True, by="Night desk")
    firm.fill(firm.passes(1, "C"))
    firm.passes(1, "C")


def test_changes_counts_and_throttles_survive_a_restart_with_or_without_a_snapshot(firm_with):
    firm = firm_with("max_executions = 1")
    firm.send(
        "risk.set", account="B", limits={"max_messages_per_second": 1, "max_order_value": {"EUR": 90000}}
    )
    firm.fill(firm.passes(1, "A"))
    firm.passes(1, "B")
    folded, restored = firm_with("", journal=firm.journal), firm_with("")
    restored.engine.restore(firm.engine.snapshot())
    restored.engine.resume()
    restored.send("trade", instrument="FCE-202603", price=8000, qty=1)
    for again in (folded, restored):
        assert "throttled" in again.refuses(1, "A", id="n1")
        assert "`max_order_value`" in again.refuses(2, "B", id="n2")
        assert "`max_messages_per_second`" in again.refuses(1, "B", id="n3")


def test_the_shards_parts_of_a_limit_sum_to_it(firm_with):
    limits = "max_messages_per_second = 11\n[plugins.risk.firm]\nmax_executions = 4"
    rows = [firm_with(limits, shard=shard, shards=3).send("query.risk").risk for shard in range(3)]
    assert [firm.executions_allowed for firm, _ in rows] == [2, 1, 1]
    assert [each.messages_allowed for _, each in rows] == [4, 4, 3]


def test_a_shard_enforces_its_part(firm_with):
    firm = firm_with("max_messages_per_second = 4", shard=shard_of("CAC40", 2), shards=2)
    firm.passes(1)
    firm.passes(1)
    assert "of 4 (this shard's part is 2)" in firm.refuses(1)


def test_a_limit_that_would_leave_a_shard_nothing_is_refused(firm_with):
    with pytest.raises(ConfigError, match=r"plugins.risk.firm.*3 or more"):
        firm_with("[plugins.risk.firm]\nmax_messages_per_second = 2", shards=3)
    assert "3 or more" in firm_with("", shards=3).send("risk.set", limits={"max_executions": 2}).text


def test_an_accounts_query_shows_its_limits_and_use_and_nobody_elses(firm_with):
    firm = firm_with("max_position = 25\n[plugins.risk.firm]\nmax_position = 99")
    firm.send("risk.set", account="A", limits={"max_order_qty": 20})
    firm.fill(firm.passes(10), 4)
    firm.passes(-3)
    firm.passes(7, "B")
    [row] = firm.send("query.risk", account="A", instrument="fce-202603").risk
    assert (row.limits.max_position, row.limits.max_order_qty, row.changed) == (25, 20, ("max_order_qty",))
    assert (row.messages, row.executions, row.throttled) == (2, 1, False)
    assert (row.position, row.working_buys, row.working_sells) == (4, 6, 3)
    assert firm.send("query.risk", instrument="FCE-202603").risk[0].working_buys == 13
    assert firm.send("query.risk", instrument="XYZ-202603").reason == "unknown_instrument"


def test_the_whole_firms_query_comes_in_pages(firm_with):
    firm = firm_with("[plugins.risk.account.B]\nmax_position = 1")
    firm.passes(1, "A")
    first = firm.send("query.risk", limit=3)
    last = firm.send("query.risk", limit=3, after=first.next)
    rows = [(row.firm, row.account) for row in first.risk + last.risk]
    assert (rows, last.next) == ([(True, None), (False, None), (False, "A"), (False, "B")], None)


def test_an_account_that_has_gone_quiet_leaves_the_state_at_midnight(firm_with):
    firm = firm_with("")
    firm.passes(1, "A")
    firm.at("10:00:00", day="2026-03-03")
    assert [row.account for row in firm.send("query.risk").risk] == [None, None]
