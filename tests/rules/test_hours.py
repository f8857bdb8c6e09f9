from datetime import UTC, date, time

import pytest

from coulisse.rules.hours import parse_span
from support.products import configured, shipped


@pytest.mark.parametrize(
    ("code", "facility", "usual", "last_day"),
    [
        ("TO1", "book", "09:01-17:30", "09:01-17:30"),
        ("TO1", "lis", "07:00-18:30", "07:00-18:30"),
        ("TO1", "atomx", "07:00-18:30", "07:00-18:30"),
        ("1PX", "book", "09:00-17:30", "09:00-16:00"),
        ("1PX", "lis", "07:00-18:30", "07:00-18:30"),
        ("1PX", "atomx", None, None),
        ("FCE", "lis", "07:00-18:30", "07:00-16:00"),
        ("EBM", "atomx", None, None),
    ],
)
def test_hours_depend_on_the_facility_and_the_last_day(code, facility, usual, last_day):
    assert shipped().hours(code, facility) == usual
    assert shipped().hours(code, facility, last_day=True) == last_day


@pytest.mark.parametrize("day", [date(2026, 3, 7), date(2026, 4, 3), date(2026, 5, 1)])
def test_a_closed_day_has_no_session(day):
    assert shipped().hours("TO1", day=day) is None


def test_a_half_day_ends_every_facility_at_13_55_as_reported():
    eve = date(2026, 12, 24)
    assert shipped().hours("4PX", day=eve, last_day=True) == "09:00-13:55"
    assert shipped().hours("4PX", "lis", day=eve) == "07:00-13:55"
    rule = shipped().rule("expiry", "4PX", eve)
    assert rule.session("book", eve, last_day=False).provenance.status == "reported"
    assert rule.session("book", date(2026, 12, 23), last_day=False).provenance.status == "published"


def test_hours_that_start_after_a_half_days_close_give_no_session():
    products = configured('[plugins.index_futures.class.FCE]\nlis_hours = "15:00-18:00"')
    assert products.hours("FCE", "lis", day=date(2026, 12, 24)) is None


def test_hours_follow_daylight_saving():
    rule = shipped().rule("expiry", "TO1")
    days = (date(2026, 3, 27), date(2026, 3, 30))
    starts = [rule.session("book", day, last_day=False).start.astimezone(UTC).time() for day in days]
    assert starts == [time(8, 1), time(7, 1)]


@pytest.mark.parametrize("text", ["09:00", "9-17", "17:30-09:00", "09:00-24:00", "09:00-12:00-17:00"])
def test_malformed_hours_are_refused(text):
    with pytest.raises(ValueError, match="such as"):
        parse_span(text)
