import json

import pytest

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.plugins.host import Host
from coulisse.service.routing import Router
from support.chaos import order

PRICE = {"type": "price", "symbol": "CAC40", "price": 8000}
WEEKLY = "1PX-202604-P-7800"
LEGS = [{"instrument": "FCE-202603", "ratio": 1}, {"instrument": WEEKLY, "ratio": 1}]


def router(shard=0, shards=1):
    config = load_config({"name": "desk", "plugins": {"index_futures": {}, "cac40_weeklies": {}}})
    return Router(Engine(Host(config), shard=shard, shards=shards))


@pytest.fixture(scope="module")
def alone():
    return router()


def routed(router, subject, message):
    ticket = router.ticket(f"desk.{subject}", json.dumps(message).encode(), "_INBOX.x")
    return ticket and ticket.message


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        ("orders.A.FCE", order("o1")),
        ("orders.A.cac40", order("o1", instrument="fce-202603")),
        ("orders.A.all", order("o1")),
        ("orders.A.1PX", order("o1", instrument=None, legs=LEGS)),
        ("orders.A.ZZZ", order("o1", instrument="ZZZ-202603")),
        ("orders.A.FCE", order("o1", instrument="not an instrument")),
        ("market.1PX", PRICE),
        ("control.all", {"type": "query.orders", "account": "A"}),
        ("control.shard-0", {"type": "query.status"}),
        ("venue.in.FCE", {"type": "venue.ack", "id": "o1", "account": "A"}),
    ],
)
def test_a_message_that_matches_its_subject_goes_to_the_engine(alone, subject, message):
    assert routed(alone, subject, message).__struct_config__.tag == message["type"]


@pytest.mark.parametrize(
    ("subject", "message", "why"),
    [
        ("orders.B.FCE", order("o1"), "`account` is 'A'"),
        ("orders.B.all", {"type": "query.positions", "account": "A"}, "`account` is 'A'"),
        ("orders.A.FTI", order("o1"), "about FCE"),
        ("orders.A.1PX", order("o1"), "about FCE"),
        ("orders.A.ZZZ", order("o1"), "about FCE"),
        ("orders.A.shard-0", order("o1"), "only queries"),
        ("market.AEX", PRICE, "about CAC40"),
        ("market.FCE", order("o1"), "desk.orders.A.KEY"),
        ("control.FCE", order("o1"), "desk.orders.A.KEY"),
        ("orders.A.CAC40", PRICE, "desk.market.KEY"),
        ("orders.A.all", {"type": "control.resume", "account": "A"}, "desk.control.KEY"),
        ("orders.A.FCE", {"type": "venue.ack", "id": "o1", "account": "A"}, "desk.venue.in.KEY"),
        ("orders.A.all", {"type": "query.status"}, "desk.control.KEY"),
        ("query.all", {"type": "query.status"}, "desk.control.KEY"),
        ("query.all", {"type": "query.events", "after_seq": 0}, "desk.control.KEY"),
        ("query.all", {"type": "query.orders", "account": "A"}, "desk.orders.A.KEY"),
        ("orders.A", order("o1"), "carries no input"),
        ("orders.A.FCE", order("o1", after="1"), "unknown field `after`"),
        ("query.all", {"type": "query.classes", "after": "-1"}, "`after`"),
        ("orders.A.FCE", order("o" * 65), "`id`"),
        ("orders.A.FCE", order("o1", instrument=None, legs=LEGS * 17), "`legs`"),
        ("orders.A.FCE", order("o1", tags={"x": "x" * 300_000}), "the limit is"),
    ],
)
def test_a_message_that_its_subject_may_not_carry_is_invalid(alone, subject, message, why):
    assert why in routed(alone, subject, message)


def test_a_query_on_an_accounts_subject_sees_that_account_alone(alone):
    assert routed(alone, "orders.A.all", {"type": "query.events", "after_seq": 0}).account == "A"


def test_exactly_one_shard_takes_any_subject_but_all():
    routers = [router(shard, 3) for shard in range(3)]
    for key in ("FCE", "fti", "CAC40", "ZZZ", "nonsense", "a.b.c", "shard-2", "shard-7", "all"):
        takers = [each for each in routers if routed(each, f"query.{key}", {"type": "query.classes"})]
        assert len(takers) == (3 if key == "all" else 1), key


@pytest.mark.parametrize(
    ("subject", "message", "shards"),
    [
        ("control.FCE", {"type": "control.kill"}, 3),
        ("orders.A.FCE", {"type": "order.cancel_all", "account": "A"}, 3),
        ("orders.A.FCE", {"type": "order.cancel_all", "account": "A", "symbol": "CAC40"}, 1),
        ("orders.B.FCE", {"type": "order.cancel_all", "account": "A"}, 1),
        ("orders.A.FCE", order("cancel_all"), 1),
    ],
)
def test_what_stops_trading_everywhere_reaches_every_shard_and_one_replies(subject, message, shards):
    data = json.dumps(message).encode()
    tickets = [router(shard, 3).ticket(f"desk.{subject}", data, "_INBOX.x") for shard in range(3)]
    assert [bool(ticket.reply) for ticket in tickets if ticket].count(True) == 1
    assert len(list(filter(None, tickets))) == shards
