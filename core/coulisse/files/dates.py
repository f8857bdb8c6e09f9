"""Dates, times and contract months as people write them. `03/04/2025` needs something to settle it."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache

from coulisse.files.entry import Unreadable, shown
from coulisse.files.options import DateOrder
from coulisse.files.vocabulary import MONTH_CODES, MONTHS, WEEKDAYS
from coulisse.messages.values import FIRST_YEAR, LAST_YEAR, PARIS, in_paris

_TIME = re.compile(
    r"(?:^|[T\s,-]\s*)(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([AP]M)?\s*"
    r"(Z|UTC|GMT|CES?T)?(?:([+-])(\d\d):?(\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,2})([/. -])(\d{1,2})\2(\d\d|\d{4})", re.ASCII)
_SERIAL = re.compile(r"[3-7]\d{4}([.,]\d+)?", re.ASCII)
_EPOCH = re.compile(r"(1\d{9})(?:\.(\d+)|((?:\d{3}){0,3}))", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)
_LONGEST = 64


def split_moment(text: str) -> tuple[str, time | None]:
    """The text of the date, which may be empty, and the time of day with its offset if it has one."""
    if len(text) > _LONGEST:
        raise Unreadable(f"{shown(text)} is not a date or a time")
    if found := _TIME.search(text):
        try:
            return text[: found.start()].strip(" ,"), _time_of(found)
        except ValueError:
            raise Unreadable(f"{shown(text)} has no valid time of day") from None
    if found := _EPOCH.fullmatch(text):
        moment = datetime.fromtimestamp(int(found[1]), UTC).replace(microsecond=_micro(found[2] or found[3]))
    elif _SERIAL.fullmatch(text):  # a spreadsheet's count of days
        moment = _SERIAL_ZERO + timedelta(milliseconds=round(Decimal(text.replace(",", ".")) * 86_400_000))
    else:
        return text, None
    return moment.date().isoformat(), moment.timetz()


def _micro(fraction: str | None) -> int:
    return int((fraction or "").ljust(6, "0")[:6])


def _time_of(found: re.Match[str]) -> time:
    hours, minutes, seconds, fraction, half, name, sign, offset_hours, offset_minutes = found.groups()
    hour = int(hours)
    if half:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (half.upper() == "PM")
    zone: tzinfo | None = None
    if sign:
        offset = timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0))
        zone = timezone(-offset if sign == "-" else offset)
    elif name:
        zone = PARIS if name.upper().startswith("CE") else UTC  # Euronext writes CET all the year round
    return time(hour, int(minutes), int(seconds or 0), _micro(fraction), zone)


def order_shown_by(text: str) -> DateOrder | None:
    """Whether this date proves that the day comes first, or the month."""
    found = _NUMERIC_DATE.fullmatch(text)
    if found is None or (int(found[1]) > 12) == (int(found[3]) > 12):
        return None
    return "dmy" if int(found[1]) > 12 else "mdy"


@lru_cache(maxsize=4096)
def read_date(text: str, order: DateOrder | None) -> date:
    try:
        day = date(*_date_parts(text, order))
    except Unreadable:
        raise
    except (ValueError, OverflowError):
        written = {"dmy": " with the day first", "mdy": " with the month first", None: ""}[order]
        raise Unreadable(f"{shown(text)} is not a date{written}") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise Unreadable(f"{shown(text)} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _date_parts(text: str, order: DateOrder | None) -> tuple[int, int, int]:
    if found := _NUMERIC_DATE.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        # Nobody writes the month first with points.
        order = order or order_shown_by(text) or ("dmy" if found[2] == "." or first == second else None)
        if order is None and first <= 12:
            raise Unreadable(
                f"{shown(text)} may have the day or the month first, and nothing in the file settles it: "
                "give --dates dmy or --dates mdy"
            )
        return (_year(found[4]), first, second) if order == "mdy" else (_year(found[4]), second, first)
    words = _words(text)
    if len(words) == 4 and words[0] in WEEKDAYS:
        del words[0]
    match words:
        case [digits] if len(digits) == 8:
            return int(digits[:4]), int(digits[4:6]), int(digits[6:])
        case [year, month, day] if len(year) == 4 and year.isdigit():
            return int(year), MONTHS.get(month) or int(month), int(day)
        case [day, month, year] if month in MONTHS:
            return _year(year), MONTHS[month], int(day)
        case [month, day, year] if month in MONTHS:
            return _year(year), MONTHS[month], int(day)
    raise ValueError(text)


def _words(text: str) -> list[str]:
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:_LONGEST]).casefold())
    bare = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", bare)
    return re.findall(r"[0-9]+|[a-z]+|[^\s,./'_-]", bare)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= FIRST_YEAR % 100 else 2000)


@lru_cache(maxsize=4096)
def read_month(text: str) -> str | None:
    """`YYYYMM` for `202606`, `2026-06`, `06/2026`, `JUN26`, `juin 2026` or `M26`; None for other text."""
    names = MONTHS | MONTH_CODES
    try:
        match _words(text):
            case [digits] if len(digits) == 6:
                year, month = int(digits[:4]), int(digits[4:])
            case [first, second] if len(first) == 4 and first.isdigit():
                year, month = int(first), names.get(second) or int(second)
            case [first, second] if first in names or len(second) == 4:
                year, month = _year(second), names.get(first) or int(first)
            case _:
                return None
    except ValueError:
        return None
    return f"{year}{month:02}" if FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12 else None


def instant(day: date, clock: time, zone: tzinfo) -> datetime:
    """That time, in `zone` unless it has its own."""
    local = datetime.combine(day, clock, clock.tzinfo or zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise Unreadable(
            f"{local:%Y-%m-%d %H:%M} comes twice or never in {local.tzinfo}, as the clocks change: "
            "write its offset"
        )
    return in_paris(local)
