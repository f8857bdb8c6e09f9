from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coulisse.api import outbound
from coulisse.messages.values import Hedge, Leg
from coulisse_fix.fields import Unsendable
from coulisse_fix.identifiers import Identifiers
from coulisse_fix.requests import Requests
from support.fix_text import as_text, request, settings

SPREAD = (Leg("PXA-202603-C-8000", 1), Leg("PXA-202603-P-7800", -2))
OPTION = "DY1-202603-C-52.5"


def written(kind=outbound.SendOrder, table=None, **more):
    return as_text(Requests(settings(**table or {}), Identifiers()).write(request(kind, **more)))


def test_an_order_is_a_limit_order_stamped_in_utc():
    assert written() == (
        "35=D|1=A|11=A.o1|38=10|40=2|44=8000.5|54=1|55=FCE|59=0|60=20260302-09:00:00.123|167=FUT|200=202603"
        "|461=FXXXXX"
    )


@pytest.mark.parametrize(("price", "text"), [("8E+3", "8000"), ("1E-7", "0.0000001"), ("-2.50", "-2.50")])
def test_a_price_is_exact_and_has_no_exponent(price, text):
    assert f"|44={text}|" in written(price=Decimal(price))


@pytest.mark.parametrize(("tif", "code"), [("gtc", 1), ("ioc", 3), ("fok", 4)])
def test_time_in_force_has_the_standards_code(tif, code):
    assert f"|54=2|55=FCE|59={code}|" in written(tif=tif, side="sell")


def test_a_dated_order_carries_its_date():
    text = written(tif="gtd", expire_date=date(2026, 3, 13))
    assert "|59=6|" in text and "|432=20260313|" in text


def test_a_strategy_is_defined_by_its_legs_as_for_a_buyer():
    assert written(legs=SPREAD, side="sell", price=Decimal(-3)) == (
        "35=AB|1=A|11=A.o1|38=10|40=2|44=-3|54=2|55=PXA|59=0|60=20260302-09:00:00.123|167=MLEG|555=2"
        "|600=PXA|608=OCXXXX|609=OPT|610=202603|612=8000|623=1|624=1"
        "|600=PXA|608=OPXXXX|609=OPT|610=202603|612=7800|623=2|624=2"
    )
    assert written(outbound.SendAmend, legs=SPREAD, request="r1").startswith("35=AC|")


def test_each_amendment_and_cancel_names_the_request_before_it():
    assert "35=G|1=A|11=A.o1.a.r1|38=10|40=2|41=A.o1|" in written(outbound.SendAmend, request="r1")
    assert "|11=A.o1.a.r2|38=10|40=2|41=A.o1.a.r1|" in written(
        outbound.SendAmend, request="r2", replaces="r1"
    )
    assert written(outbound.SendCancel, request="r3", replaces="r2", venue_id="V=7") == (
        "35=F|1=A|11=A.o1.c.r3|37=V=7|38=10|41=A.o1.a.r2|54=1|55=FCE|60=20260302-09:00:00.123|167=FUT"
        "|200=202603|461=FXXXXX"
    )


@pytest.mark.parametrize(
    ("about", "order", "question"),
    [("new", "A.o1", "A.o1"), ("amend", "A.o1.a.r2", "A.o1.a.r2"), ("cancel", "A.o1.a.r1", "A.o1.c.r2")],
)
def test_a_question_is_a_status_request_and_never_the_request_again(about, order, question):
    later = {} if about == "new" else {"request": "r2", "replaces": "r1"}
    assert written(outbound.AskStatus, about=about, **later) == (
        f"35=H|1=A|11={order}|54=1|55=FCE|167=FUT|200=202603|461=FXXXXX|790={question}"
    )


def test_an_exercise_is_position_maintenance_for_the_day_in_paris():
    late = datetime.fromisoformat("2026-03-02T23:30:00Z")
    assert written(outbound.SendExercise, instrument=OPTION, ts=late) == (
        "35=AL|1=A|55=DY1|60=20260302-23:30:00.000|167=OPT|200=202603|201=1|202=52.5|461=OCXXXX|581=3|709=1"
        "|710=A.o1|712=1|715=20260303|702=1|703=EX|704=10"
    )
    assert "|709=2|710=A.o1|712=1|" in written(outbound.SendAbandon, instrument=OPTION)


@pytest.mark.parametrize(("action", "code"), [("exercise", 1), ("abandon", 2)])
def test_a_withdrawal_cancels_its_instruction_under_an_id_of_its_own(action, code):
    text = written(outbound.SendWithdrawal, instrument=OPTION, action=action)
    assert f"|709={code}|710=A.o1.w.100000123456|712=3|713=A.o1|" in text


def test_accounts_tags_and_fixed_fields_are_mapped():
    table = {
        "accounts": {"A": "778899"},
        "tags": {"desk": 20001, "client": {"role": 3, "source": "P"}, "blank": 20002},
        "parties": [{"role": 1, "id": "FIRM"}],
        "order_fields": {"528": "A"},
    }
    text = written(table=table, tags={"desk": "vol", "client": "42", "note": "ours alone", "blank": ""})
    assert text.startswith("35=D|1=778899|11=A.o1|")
    assert text.endswith("|461=FXXXXX|528=A|20001=vol|453=2|448=FIRM|447=D|452=1|448=42|447=P|452=3")


@pytest.mark.parametrize("terms", [{"facility": "lis"}, {"hedge": Hedge(Decimal("0.5"), Decimal(8000))}])
def test_an_order_is_refused_rather_than_sent_without_its_terms(terms):
    with pytest.raises(Unsendable, match=f"plugins.fix.{next(iter(terms))}"):
        written(**terms)


def test_a_facility_and_a_hedge_go_out_once_they_are_mapped():
    table = {"order_fields": {"336": "BOOK"}, "facility": {"lis": {"336": "LIS"}}}
    table["hedge"] = {"delta": 811, "price": 810}
    text = written(table=table, facility="lis", hedge=Hedge(Decimal("0.5"), Decimal(8000)))
    assert text.endswith("|200=202603|336=LIS|461=FXXXXX|810=8000|811=0.5")


@given(st.text(min_size=1) | st.sampled_from(["x\x0138=999", "é|10=000", "\x00", "\n"]))
def test_a_users_text_stays_inside_its_field(text):
    writer = Requests(settings(tags={"note": 58, "client": {"role": 3}}), Identifiers())
    names = dict.fromkeys(["id", "account", "request", "replaces"], text)
    message = writer.write(
        request(outbound.SendAmend, tags={"note": text, "client": text}, venue_id=f"{text}\x01", **names)
    )
    values = [value for _, value in [*message.fields, *message.groups[0].entries[0]]]
    assert all(value.isascii() and value.isprintable() and "=" not in value for value in values)
    assert [value for tag, value in message.fields if tag in (37, 38)] == ["10"]
