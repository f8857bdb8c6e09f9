from coulisse.api import outbound
from coulisse_fix.identifiers import Reference
from coulisse_fix.outbox import Outbox
from support.fix_text import request

ORDER = request()
AMEND = request(outbound.SendAmend, request="r2", replaces="r1")
CANCEL = request(outbound.SendCancel, request="r3", replaces="r2")
QUESTION = request(outbound.AskStatus, id="o0", about="new")


def holding(*requests):
    """One request a second, from second 0."""
    outbox = Outbox()
    for second, each in enumerate(requests):
        outbox.add(each, second)
    return outbox


def drained(outbox):
    return [waiting.request for waiting in iter(outbox.take, None)]


def test_requests_keep_their_order_and_go_before_questions():
    assert drained(holding(QUESTION, ORDER, AMEND, CANCEL)) == [ORDER, AMEND, CANCEL, QUESTION]


def test_an_order_that_waited_too_long_takes_its_later_requests_with_it():
    fresh = request(id="o2")
    outbox = holding(ORDER, AMEND, CANCEL, request(outbound.AskStatus, about="amend", request="r2"), fresh)
    assert outbox.overdue(1) == [ORDER]
    assert drained(outbox) == [fresh]
    outbox.ask_again()
    assert drained(outbox) == []


def test_a_cancel_waits_for_ever_and_does_not_name_an_amendment_that_never_left():
    outbox = holding(AMEND, CANCEL)
    assert outbox.overdue(1e9) == [AMEND]
    assert outbox.overdue(1e9) == []
    assert drained(outbox) == [request(outbound.SendCancel, request="r3", replaces="r1")]


def test_a_request_that_did_not_go_out_keeps_its_place_and_its_age():
    outbox = holding(ORDER, request(id="o2"))
    outbox.put_back(outbox.take())
    assert outbox.overdue(0) == [ORDER]


def test_an_id_may_be_used_again_after_its_order_was_given_up():
    outbox = holding(ORDER)
    outbox.overdue(0)
    outbox.add(ORDER, 1e6)
    assert drained(outbox) == [ORDER]


def test_a_question_is_asked_at_each_logon_until_it_is_answered():
    outbox = holding(QUESTION, QUESTION)
    assert drained(outbox) == [QUESTION]
    outbox.ask_again()
    assert drained(outbox) == [QUESTION]
    outbox.close(Reference("A", "o0"))
    outbox.ask_again()
    assert drained(outbox) == []


def test_a_request_is_not_asked_about_on_its_heels():
    assert drained(holding(CANCEL, request(outbound.AskStatus, about="cancel", request="r3"))) == [CANCEL]
