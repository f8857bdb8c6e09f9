from decimal import Decimal
from random import Random

import pytest

from coulisse.api import outbound
from coulisse.messages.inputs import (
    VenueAck,
    VenueAmended,
    VenueBust,
    VenueCancelled,
    VenueFill,
    VenueRejected,
)
from coulisse_fix.alerts import RaiseAlert
from coulisse_fix.fields import Incoming
from coulisse_fix.identifiers import Identifiers, Reference
from coulisse_fix.outbox import Outbox
from coulisse_fix.reports import Reports
from coulisse_fix.steps import CheckFilled, ExpectLegs
from support.fix_text import incoming, request, settings
from support.mutation import garbled, mutated

O1 = {"account": "A", "id": "o1"}
ORDER = Reference("A", "o1")
ACK = VenueAck(**O1)
ONE_LEG = "35=8|11=A.o1|150=F|17=t1|442=2|55=PXA|200=202603|201=0|202=7800|32=6|31=41.5"
WHOLE = (
    "35=8|11=A.o1|150=F|17=t1|442=3|55=PXA|32=3|31=7|555=2"
    "|600=PXA|608=OCXXXX|610=202603|612=8000|623=1|637=90|600=PXA|608=OPXXXX|610=202603|612=7800|623=2|637=41.5"
)


def reader(*questions, **table):
    """One that has asked these questions."""
    outbox = Outbox()
    for question in questions:
        outbox.add(request(outbound.AskStatus, **question), 0)
        outbox.take()
    return Reports(settings(**table), Identifiers(), outbox)


def read(text, *questions, **table):
    return reader(*questions, **table).read(incoming(text))


def fill(exec_id, qty, price, **more):
    return VenueFill(**O1, exec_id=exec_id, qty=qty, price=Decimal(price), **more)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("11=A.o1|150=0|37=V1", [VenueAck(**O1, venue_id="V1")]),
        ("11=A.o1.a.r1|150=D|378=1", [ACK]),
        ("11=A.o1.a.r1|41=A.o1|150=5", [VenueAmended(**O1, request="r1")]),
        ("11=A.o1.c.r2|41=A.o1|150=4", [VenueCancelled(**O1, request="r2")]),
        ("11=A.o1.a.r1|150=4|58=By the desk", [VenueCancelled(**O1, text="By the desk")]),
        ("11=THEIRS|41=A.o1|150=4", [VenueCancelled(**O1)]),
        ("11=A.o1|150=C", [VenueCancelled(**O1)]),
        ("11=A.o1|150=3|59=0", [VenueCancelled(**O1)]),
        ("11=A.o1|150=3|59=1", []),
        ("11=A.o1|150=3", []),
        ("11=A.o1|150=A", []),
        ("11=A.o1.c.r2|150=6", []),
        ("11=A.o1.a.r1|150=E", []),
        ("11=A.o1|150=8|37=NONE|103=3|58=Limit", [VenueRejected(**O1, text="Limit (OrdRejReason 3)")]),
        ("11=A.o1.a.r1|150=8|58=No", [VenueRejected(**O1, request="r1", text="No")]),
        ("11=A.o1.a.r1|150=F|39=1|17=t1|32=4|31=8000.50", [fill("t1", 4, "8000.50")]),
        ("11=A.o1|150=F|39=4|17=t1|32=4|31=8000", [fill("t1", 4, 8000), VenueCancelled(**O1)]),
        ("11=A.o1|150=H|17=t2|19=t1|32=4", [VenueBust(**O1, exec_id="t1")]),
        ("11=A.o1|150=H|17=t2|19=t1|442=3", [VenueBust(**O1, exec_id="t1")]),
        ("11=A.o1|150=G|17=t2|19=t1|32=3|31=7999", [fill("t2", 3, 7999, corrects="t1")]),
    ],
)
def test_an_execution_report_says_what_became_of_its_request(text, expected):
    assert read(f"35=8|{text}") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("35=8|11=12345|150=F|17=t1|32=4|31=8000", "not one of ours"),
        ("35=8|11=A.o1|150=F|17=t1|32=0.5|31=8000", "whole number"),
        ("35=8|11=A.o1|150=F|17=t1|32=4", "no LastPx"),
        ("35=8|11=A.o1|150=H|17=t2", "no ExecRefID"),
        ("35=8|11=A.o1|150=D|378=5|58=Cut to 5", "unasked. Cut to 5"),
        ("35=8|11=A.o1|150=9", "unasked"),
        ("35=8|11=A.o1|150=G|17=t2|19=t1|442=3|32=3|31=7", "check the legs"),
        ("35=8|11=THEIRS|41=A.o1.a.r1|150=5", "unasked"),
        ("35=8|11=THEIRS|41=A.o1|150=8", "not one of ours"),
        ("35=9|11=A.o1|41=A.o1", "names the order itself"),
        ("35=AM|710=A.o1|712=1", "whether the instruction was accepted"),
        ("35=AE|571=7", "trade capture"),
        ("35=3|45=7|58=Bad tag", "no request of this run. Bad tag"),
    ],
)
def test_what_cannot_be_booked_without_a_guess_raises_an_alert(text, cause):
    [alert] = read(text)
    assert alert.code == "fix_report" and cause in alert.text


def test_a_message_that_is_about_no_request_is_passed_over():
    assert read("35=B|148=Good morning") == []


def test_a_strategy_that_is_reported_in_both_forms_is_booked_once():
    put = fill("t1", 6, "41.5", instrument="PXA-202603-P-7800")
    assert read(ONE_LEG) + read(WHOLE) == [put, ExpectLegs(ORDER)]
    assert read(ONE_LEG, leg_fills="group") + read(WHOLE, leg_fills="group") == [
        ExpectLegs(ORDER),
        fill("t1", 3, 90, instrument="PXA-202603-C-8000"),
        fill("t1", 6, "41.5", instrument="PXA-202603-P-7800"),
    ]


def test_a_legs_own_quantity_outranks_its_ratio():
    assert [leg.qty for leg in read(f"{WHOLE}|1418=5", leg_fills="group")] == [3, 5]


def test_no_leg_is_booked_from_a_report_in_which_one_has_no_price():
    [alert] = read(WHOLE.removesuffix("|637=41.5"), leg_fills="group")
    assert "LegLastPx" in alert.text


def test_a_cancel_reject_refuses_the_request_and_never_the_order():
    assert read("35=9|11=A.o1.c.r2|41=A.o1|39=8|102=1|434=1") == [
        VenueRejected(**O1, request="r2", text="Refused by the venue (CxlRejReason 1)")
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("710=A.o1|712=1|722=0", ACK),
        ("713=A.o1|712=1|722=3", ACK),
        ("710=A.o1|712=1|723=0", ACK),
        ("710=A.o1|712=1|722=2|58=Late", VenueRejected(**O1, text="Late")),
        ("710=A.o1.w.1|713=A.o1|712=3|722=0", VenueCancelled(**O1)),
        ("713=A.o1|712=3|722=2|58=Late", VenueRejected(**O1, request="withdraw", text="Late")),
    ],
)
def test_a_position_report_answers_an_instruction_or_its_withdrawal(text, expected):
    assert read(f"35=AM|{text}") == [expected]


def test_a_reject_is_traced_to_its_request_by_sequence_number_or_by_id():
    reports = reader()
    reports.note_sent("7", "G", Reference("A", "o1", "a", "r1"))
    assert reports.read(incoming("35=3|45=7|371=44|373=5|58=Bad")) == [
        VenueRejected(**O1, request="r1", text="Bad (SessionRejectReason 5, RefTagID 44)")
    ]
    assert reports.read(incoming("35=j|372=D|379=A.o1|380=4|58=Closed")) == [
        VenueRejected(**O1, text="Closed (BusinessRejectReason 4)")
    ]
    [alert] = reports.read(incoming("35=3|45=7|372=0"))
    assert isinstance(alert, RaiseAlert)


@pytest.mark.parametrize("text", ["35=3|45=7", "35=j|372=H|379=A.o1|380=3"])
def test_a_refused_question_does_not_refuse_its_order(text):
    reports = reader({"about": "new"})
    reports.note_sent("7", "H", ORDER)
    [alert] = reports.read(incoming(text))
    assert alert.code == "fix_status"


NEW = {"about": "new"}
AMEND = {"about": "amend", "request": "r1", "qty": 12}
CANCEL = {"about": "cancel", "request": "r2", "replaces": "r1"}
OLD_TERMS = "The venue has the order as 10 at 8000.5, without this amendment"


@pytest.mark.parametrize(
    ("question", "text", "expected"),
    [
        (NEW, "11=A.o1|790=A.o1|39=0|14=0", [ACK]),
        (NEW, "11=A.o1|39=A|14=0", []),
        (NEW, "790=A.o1|39=8|14=0", [VenueRejected(**O1, text="The venue has no record of it")]),
        (NEW, "11=A.o1|39=4|14=3", [ACK, CheckFilled(ORDER, 3), VenueCancelled(**O1)]),
        (AMEND, "11=A.o1.a.r1|39=0|14=0|38=12|44=8000.50", [ACK, VenueAmended(**O1, request="r1")]),
        (
            AMEND,
            "11=A.o1.a.r1|39=0|14=0|38=10|44=8000.5",
            [ACK, VenueRejected(**O1, request="r1", text=OLD_TERMS)],
        ),
        (AMEND, "11=A.o1|39=E|14=0|38=10|44=8000.5", [ACK]),
        (AMEND, "11=A.o1.a.r1|39=8|14=0|58=Unknown", [VenueRejected(**O1, request="r1", text="Unknown")]),
        (CANCEL, "11=A.o1|790=A.o1.c.r2|39=4|14=0", [ACK, VenueCancelled(**O1, request="r2")]),
        (CANCEL, "11=A.o1|39=6|14=0", [ACK]),
        (CANCEL, "11=A.o1|39=0|14=0", [ACK, request(outbound.SendCancel, request="r2")]),
        (
            CANCEL,
            "11=A.o1|39=2|14=10",
            [
                ACK,
                CheckFilled(ORDER, 10),
                VenueRejected(**O1, request="r2", text="The order has been filled"),
            ],
        ),
    ],
)
def test_a_status_settles_the_request_that_was_asked_about(question, text, expected):
    assert read(f"35=8|150=I|{text}", question) == expected


def test_an_order_that_the_venue_cannot_find_for_a_cancel_keeps_its_risk_and_raises_an_alert():
    refusal, alert = read("35=8|150=I|11=A.o1.a.r1|39=8", CANCEL)
    assert refusal.request == "r2" and alert.code == "fix_status"


def test_unknown_ends_nothing_once_the_order_has_been_heard_of():
    reports = reader(NEW)
    reports.read(incoming("35=8|11=A.o1.a.r1|150=5"))
    assert reports.read(incoming("35=8|150=I|11=A.o1|790=A.o1|39=8")) == []


def test_an_order_that_has_ended_leaves_no_question_about_its_cancel():
    reports = reader(NEW, CANCEL)
    assert len(reports.read(incoming("35=8|150=I|790=A.o1|39=8"))) == 1
    assert reports.read(incoming("35=8|150=I|790=A.o1.c.r2|39=8")) == []


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("555=2", "no leg follows"),
        ("355=x", "field 355 does not follow its own length"),
        ("354=-4|355=x", "field 355 does not follow its own length"),
        ("354=2|355=x|32=999", "field 355 does not follow its own length"),
        ("junk", "starts no field"),
    ],
)
def test_a_damaged_fill_is_not_booked_in_part(rest, cause):
    data = f"35=8|11=A.o1|150=F|17=t1|32=4|31=8000|{rest}|".replace("|", "\x01").encode()
    [step] = reader().read(Incoming.parse(data, {355}))
    assert isinstance(step, RaiseAlert)
    assert cause in step.text and "ExecID=t1" in step.text


SOUND = (
    ONE_LEG,
    WHOLE,
    "35=8|11=A.o1|150=G|39=4|17=t2|19=t1|32=3|31=7999|354=3|355=a=b|37=V1",
    "35=8|11=A.o1.a.r1|41=A.o1|150=5|58=Done",
    "35=8|11=A.o1|150=H|17=t2|19=t1",
    "35=8|11=A.o1|150=I|39=1|14=4|38=10|44=8000.5|790=A.o1",
    "35=9|11=A.o1.c.r2|102=1|58=Too late",
    "35=AM|710=A.x1|712=3|722=2|723=1",
    "35=j|45=7|372=H|379=A.o1|380=2",
)


def spoilt_report(random):
    reports = [[field.split("=", 1) for field in text.split("|")] for text in SOUND]
    fields = mutated(random, random.choice(reports), reports)
    if random.random() < 0.2:
        fields = fields[: random.randint(0, len(fields))]
    text = "".join(f"{'='.join(map(str, field))}\x01" for field in fields if isinstance(field, list))
    return garbled(random, text.encode()) if random.random() < 0.3 else text.encode()


@pytest.mark.parametrize("leg_fills", ["reports", "group"])
def test_a_spoilt_report_is_read_or_raises_an_alert_since_an_error_would_stall_the_session(leg_fills):
    random, kinds = Random(1), set()
    for _ in range(1500):
        reports = reader({"about": random.choice(("new", "amend", "cancel"))}, leg_fills=leg_fills)
        kinds.update(map(type, reports.read(Incoming.parse(spoilt_report(random), {355}))))
    assert kinds >= {RaiseAlert, VenueAck, VenueAmended, VenueBust, VenueCancelled, VenueFill, VenueRejected}
