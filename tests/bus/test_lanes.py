from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from coulisse.bus.lanes import Lanes, Ticket
from coulisse.messages.inputs import Kill, Price, Quote, Trade


def quote(instrument="FCE-202603", bid=1):
    return Ticket(Quote(instrument=instrument, bid=Decimal(bid)), market=True)


def trade():
    return Ticket(Trade(instrument="FCE-202603", price=Decimal(1), qty=1), market=True)


def price():
    return Ticket(Price(symbol="CAC40", price=Decimal(1)), market=True)


def kill():
    return Ticket(Kill())


def filled(tickets, size=100, overtaking=True):
    lanes = Lanes(size, overtaking=overtaking)
    for ticket in tickets:
        lanes.put(ticket)
    return lanes


def numbers(lanes):
    return [ticket.number for ticket in iter(lanes.take, None)]


def test_nothing_changes_places_or_conflates_short_of_overload():
    assert numbers(filled([quote(), quote(), kill(), trade(), kill()])) == [1, 2, 3, 4, 5]


def test_the_kill_switch_overtakes_a_backlog_of_market_data():
    assert numbers(filled([*(trade() for _ in range(50)), kill()]))[0] == 51


def test_market_data_still_moves_while_orders_overtake():
    lanes = filled([*(trade() for _ in range(50)), *(kill() for _ in range(50))])
    assert numbers(lanes)[:10] == [51, 52, 53, 54, 1, 55, 56, 57, 58, 2]


def test_without_overtaking_a_backlog_keeps_its_order():
    lanes = filled([*(quote() for _ in range(99)), kill()], overtaking=False)
    assert numbers(lanes) == list(range(1, 101))


def test_under_overload_a_quote_replaces_the_last_one_but_does_not_take_its_place():
    lanes = filled(trade() for _ in range(10))
    first, other = quote(bid=1), quote("FCE-202606")
    assert [lanes.put(ticket) for ticket in (first, other, trade(), quote(bid=2))] == [
        None,
        None,
        None,
        first,
    ]
    assert numbers(lanes)[10:] == [12, 13, 14]


def test_a_full_lane_has_room_only_for_a_quote_that_replaces_one_and_leaves_the_other_lane_open():
    lanes = filled([quote(), *(trade() for _ in range(99))])
    tickets = (trade(), price(), quote("FCE-202606"), quote(), kill())
    assert [lanes.has_room(ticket) for ticket in tickets] == [False, False, False, True, True]


def test_a_large_message_takes_several_places():
    assert not filled([Ticket(Kill(), weight=100)]).has_room(kill())


@given(st.lists(st.sampled_from("qrtpk..")), st.booleans())
def test_only_quotes_that_a_later_one_replaced_are_ever_left_out(script, overtaking):
    makers = {"q": quote, "r": lambda: quote("FCE-202606"), "t": trade, "p": price, "k": kill}
    lanes, put, taken = Lanes(10, overtaking=overtaking), [], []
    for step in script:
        if step == ".":
            taken += filter(None, [lanes.take()])
        elif lanes.has_room(ticket := makers[step]()):
            lanes.put(ticket)
            put.append(ticket)
        assert lanes.order_depth <= 10
        assert lanes.market_depth <= (10 if overtaking else 100)
    taken += iter(lanes.take, None)
    for ticket in put:
        later = [
            other for other in taken if other.number >= ticket.number and other.message == ticket.message
        ]
        assert ticket in taken or (isinstance(ticket.message, Quote) and later)
    for market in (True, False):
        lane = [ticket.number for ticket in taken if ticket.market is market]
        assert lane == sorted(set(lane))
    assert (lanes.order_depth, lanes.market_depth) == (0, 0)
