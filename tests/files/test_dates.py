import pytest


def closes(*days):
    return "Date;Close\n" + "".join(f"{day};8000\n" for day in days)


@pytest.mark.parametrize(
    "day",
    [
        "2025-02-13", "2025/2/13", "20250213", "13/02/2025", "2/13/2025", "13.02.2025", "13-02-25",
        "13 Feb 2025", "13-FEB-25", "13FEB25", "Feb 13, 2025", "Thursday, February 13th, 2025",
        "13 février 2025", "jeu. 13 févr. 2025", "donderdag 13 februari 2025", "45701",
        "2025-02-13 00:00:00+01:00", "1739404800",
    ],
)  # fmt: skip
def test_a_dated_price_is_that_days_close_in_any_spelling(read, day):
    assert read(closes(day), symbol="CAC40").messages == [
        {
            "type": "close",
            "ts": "2025-02-13T17:40:00+01:00",
            "symbol": "CAC40",
            "price": "8000",
            "day": "2025-02-13",
        }
    ]


def test_a_date_with_two_readings_is_refused_with_the_option(read):
    [problem] = read(closes("03/04/2025"), symbol="CAC40").problems
    assert "line 2" in problem and "'03/04/2025'" in problem and "--dates dmy" in problem
    assert read(closes("03/04/2025"), symbol="CAC40", dates="mdy").column("day") == ["2025-03-04"]


def test_one_date_at_the_end_settles_all_the_others(read):
    found = read(closes(*["03/04/2025"] * 200, "04/14/2025"), symbol="CAC40")
    assert set(found.column("day")) == {"2025-03-04", "2025-04-14"}


def test_dates_that_contradict_each_other_settle_nothing(read):
    found = read(closes("14/04/2025", "04/15/2025", "03/04/2025"), symbol="CAC40")
    assert len(found.messages) == 2
    assert "line 4" in found.problems[0]


def test_a_short_download_from_euronext_has_the_day_first(read):
    title = '"Historical Data"\n"From 2025-04-03 to 2025-04-03"\nXX0000000011\n'
    assert read(title + closes("03/04/2025"), symbol="CAC40").column("day") == ["2025-04-03"]


@pytest.mark.parametrize(
    "day", ["31/02/2025", "2025-13-01", "1889-01-01", "soon", "13 jui 2025", "2025-02-13 25:00"]
)
def test_an_impossible_date_is_reported_and_the_rest_is_read(read, day):
    found = read(closes("2025-02-14", day), symbol="CAC40")
    assert len(found.messages) == 1
    assert found.problems[0].startswith("a.csv, line 3: column 'Date'")


def test_a_half_days_close_comes_just_after_its_settlement_window(read):
    assert read(closes("2025-12-24"), symbol="CAC40").column("ts") == ["2025-12-24T14:05:00+01:00"]


@pytest.mark.parametrize(
    ("header", "time", "options"),
    [
        ("time", "2026-07-01 15:40:00", {}),
        ("time", "2026-07-01T13:40:00Z", {}),
        ("time", "2026-07-01 19:10+05:30", {"timezone": "Asia/Tokyo"}),
        ("time", "1 Jul 2026 3:40 PM", {}),
        ("time", "20260701-13:40:00.000", {"timezone": "UTC"}),
        ("Time (UTC)", "2026-07-01 13:40", {}),
        ("timestamp", "1782913200000", {}),
        ("Date;Heure", "01.07.2026;15h40", {}),
        ("time", "15:40", {"on": "2026-07-01"}),
    ],
)
def test_a_time_is_paris_time_unless_the_file_or_an_option_says_otherwise(read, header, time, options):
    assert read(f"{header};price\n{time};8000\n", symbol="CAC40", **options).messages == [
        {"type": "price", "ts": "2026-07-01T15:40:00+02:00", "symbol": "CAC40", "price": "8000"}
    ]


@pytest.mark.parametrize("time", ["2026-03-29 02:30", "2026-10-25 02:30"])
def test_a_time_in_the_change_of_clocks_needs_its_offset(read, time):
    assert "write its offset" in read(f"time,price\n{time},8000\n", symbol="CAC40").problems[0]
