from decimal import Decimal

import pytest

from coulisse.client.reader import MessageReader
from coulisse.client.words import parse_words
from coulisse.config.deployment import load_config
from coulisse.errors import InvalidMessage

READER = MessageReader(load_config({"plugins": {"risk": {}}}))
ORDER = ["order.new", "id=007", "account=12", "side=buy", "qty=10"]


def test_a_fields_type_decides_whether_digits_are_text():
    order = parse_words([*ORDER, "instrument=FCE-202603", "price=0.10", "tags.note=[a=b]"], READER)
    assert (order.id, order.account, order.qty, order.tags) == ("007", "12", 10, {"note": "[a=b]"})
    assert str(order.price) == "0.10"
    assert parse_words(["query.strikes", "class=DY1", "month=201706"], READER).month == "201706"


def test_lists_and_objects_are_json_with_exact_numbers():
    legs, hedge = (
        'legs=[{"instrument":"X-202603","ratio":-1}]',
        'hedge={"delta":0.12345678901234567891,"price":1}',
    )
    order = parse_words([*ORDER, "price=1", legs, hedge], READER)
    assert (order.legs[0].ratio, order.hedge.delta) == (-1, Decimal("0.12345678901234567891"))


def test_a_dot_reaches_into_a_plugins_message():
    words = ["risk.set", "firm=true", "limits.max_position=5", "limits.max_order_value.USD=1.5"]
    change = parse_words(words, READER)
    assert (change.firm, change.limits.max_position) == (True, 5)
    assert change.limits.max_order_value == {"USD": Decimal("1.5")}


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (["order.nwe", "id=1"], "nearest is `order.new`"),
        (["query.orders", "acount=A"], "nearest is `account`"),
        (["query.orders", "A"], "FIELD=VALUE"),
        (["query.orders", "limit=ten"], "limit"),
        (["query.orders", "limit=1", "limit=2"], "given twice"),
        (["query.orders", "account=A", "account.x=1"], "given twice"),
        (["query.orders", "type=control.kill"], "given twice"),
        (["query.limits", "legs=[{"], "not valid JSON"),
        (["query.orders", "account=\udcff"], "utf-8"),
    ],
)
def test_a_mistake_is_named(words, problem):
    with pytest.raises(InvalidMessage, match=problem):
        parse_words(words, READER)
