import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import field

from coulisse.errors import InvalidMessage
from coulisse.messages.codec import Codec
from coulisse.messages.inputs import Input
from coulisse.wire import subjects
from coulisse.wire.subjects import Address

ORDER = {"type": "order.new", "id": "o", "account": "A", "side": "buy", "qty": 1, "price": 1}
read = Codec().convert_input


@pytest.mark.parametrize(
    ("address", "subject"),
    [
        (Address("market", "CAC40"), "desk.market.CAC40"),
        (Address("orders", "FCE", "A"), "desk.orders.A.FCE"),
        (Address("query", "all"), "desk.query.all"),
        (Address("control", "DY1"), "desk.control.DY1"),
        (Address("venue", "FCE"), "desk.venue.in.FCE"),
    ],
)
def test_an_address_has_the_subject_of_the_contract(address, subject):
    assert subjects.input_subject("desk", address) == subject
    assert subjects.parse_input_subject("desk", subject) == address


@pytest.mark.parametrize(
    "account", ["", "A B", "A.B", "*", ">", "A\r\nPUB", "A\n", "A\x00", "x" * 65, "\ud800"]
)
def test_text_that_would_change_a_subject_is_refused(account):
    with pytest.raises(InvalidMessage, match="cannot be a subject token"):
        subjects.input_subject("desk", Address("orders", "FCE", account))
    with pytest.raises(InvalidMessage, match="cannot be a subject token"):
        subjects.event_pattern("desk", account)


@given(st.text(max_size=8))
def test_an_account_is_refused_or_stays_one_token(account):
    try:
        subject = subjects.input_subject("desk", Address("orders", "FCE", account))
    except InvalidMessage:
        return
    assert subject.split() == [subject]
    assert subject.split(".") == ["desk", "orders", account, "FCE"]


@pytest.mark.parametrize(
    "subject", ["desk.orders.FCE", "desk.market.A.FCE", "desk.venue.out.FCE", "x.query.all"]
)
def test_a_subject_of_another_shape_carries_no_input(subject):
    with pytest.raises(InvalidMessage, match="carries no input"):
        subjects.parse_input_subject("desk", subject)


@pytest.mark.parametrize(
    ("message", "key"),
    [
        ({**ORDER, "instrument": "dy1-201706-c-52.5"}, "DY1"),
        ({**ORDER, "legs": [{"instrument": "FCE-202603", "ratio": 1}]}, "FCE"),
        ({**ORDER, "legs": []}, None),
        ({**ORDER, "instrument": "-"}, None),
        (
            {"type": "order.quotes", "id": "q", "account": "A", "quotes": [{"instrument": "FTI-202603"}]},
            "FTI",
        ),
        ({"type": "price", "symbol": "cac40", "price": 1}, "CAC40"),
        ({"type": "control.widen", "class": "FCE", "multiplier": 2}, "FCE"),
        ({"type": "order.cancel", "id": "o", "account": "A"}, None),
        ({"type": "order.cancel_all", "account": "A"}, None),
        ({"type": "control.kill"}, None),
    ],
)
def test_the_key_is_the_class_or_symbol_that_a_message_names(message, key):
    assert subjects.key_of(read(message)) == key


def test_a_plugins_input_is_keyed_by_the_wire_name_of_its_field():
    class Nudge(Input, tag="test.nudge", kw_only=True):
        product: str = field(name="class")
        code: str = "not a class"

    assert subjects.key_of(Nudge(product="fce")) == "FCE"


def test_a_query_about_one_account_goes_on_that_accounts_subject():
    assert subjects.channel_of(read({"type": "query.orders", "account": "A"})) == "orders"
    assert subjects.channel_of(read({"type": "query.orders"})) == "control"


def test_only_a_subject_under_the_inbox_takes_a_reply():
    assert subjects.is_inbox("_INBOX.trader.x")
    assert not any(map(subjects.is_inbox, ["", "_INBOXED.x", "desk.control.all"]))
