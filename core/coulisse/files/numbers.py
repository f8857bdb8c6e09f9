"""Numbers as people write them. `1,234` has two readings, so something else must settle it."""

import re
import struct
from decimal import Decimal
from functools import lru_cache

from coulisse.files.entry import Unreadable, shown
from coulisse.files.options import DecimalMark
from coulisse.messages.values import plain

_UNIT = r"(?:[€$£]|EUR|USD|GBP|GBX|CHF|SEK|NOK|DKK)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<before>[-+]?) ?{_UNIT}? ?(?P<sign>[-+]?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    rf"(?:E(?P<exponent>[-+]?\d{{1,2}}))?(?P<after>-?) ?{_UNIT}?(?(open)\))",
    re.ASCII | re.IGNORECASE,
)
_STYLES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(?:\d+|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*)(?:\.\d*)?|\.\d+"),
    "comma": re.compile(r"(?:\d+|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d*)?|,\d+"),
}
_TO_PLAIN = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_LONGEST = 60


def _readings(text: str) -> dict[DecimalMark, Decimal]:
    """The text's value with each decimal mark that it could have."""
    return _short_readings(text) if len(text) <= _LONGEST else {}  # a huge cell must not stay in the cache


@lru_cache(maxsize=16_384)
def _short_readings(text: str) -> dict[DecimalMark, Decimal]:
    found = _NUMBER.fullmatch(text.translate(_TYPOGRAPHY))
    if found is None:
        return {}
    signs = "".join(found[part] or "" for part in ("open", "before", "sign", "after"))
    digits, exponent = found["digits"], found["exponent"]
    if len(signs) > 1:
        return {}
    sign = "-" if signs in ("(", "-") else ""
    return {
        mark: Decimal(f"{sign}{digits.translate(_TO_PLAIN[mark])}E{exponent or 0}")
        for mark, style in _STYLES.items()
        if (fits := style.fullmatch(digits)) and not (exponent and fits[1])
    }


def is_number(text: str) -> bool:
    return bool(_readings(text))


def mark_shown_by(text: str) -> DecimalMark | None:
    """The decimal mark that this text proves, if it proves one."""
    readings = _readings(text) if "," in text or "." in text else {}
    return next(iter(readings)) if len(readings) == 1 else None


def read_number(text: str, mark: DecimalMark | None, *, strict: bool = False) -> Decimal:
    """`mark` settles a text that has two readings. If `strict`, no text may use the other mark."""
    readings = _readings(text)
    if not readings:
        raise Unreadable(f"{shown(text)} is not a number")
    if mark in readings:
        return readings[mark]
    if strict:
        raise Unreadable(f"{shown(text)} is not a number with a decimal {mark}, which --decimal asks for")
    if len(set(readings.values())) > 1:
        point, comma = (f"{plain(readings[name]):f}" for name in _STYLES)
        raise Unreadable(
            f"{shown(text)} may be {point} or {comma}, and nothing in the file settles it: "
            "give --decimal point or --decimal comma"
        )
    return next(iter(readings.values()))


def without_noise(number: Decimal) -> Decimal:
    """2.4500000000000002, as a program prints a binary fraction, is 2.45."""
    digits = len(number.as_tuple().digits)
    if digits >= 15 and len((short := Decimal(f"{number:.13e}").normalize()).as_tuple().digits) <= 10:
        number = short
    return plain(number)


def without_single_noise(number: Decimal) -> Decimal:
    """Yahoo keeps prices in 32 bits, so its 4426.720215 is 4426.72. Any other number stays as it is."""
    places = -int(number.as_tuple().exponent)
    if places < 5 or abs(number) > 10**6:
        return number
    stored = _single(number)
    if abs(Decimal(stored) - number) > Decimal(1).scaleb(-min(max(places, 6), 11)) / 2:
        return number
    shorter = (round(number, kept) for kept in range(4))
    return next((plain(short) for short in shorter if _single(short) == stored), number)


def _single(number: Decimal) -> float:
    return float(struct.unpack("f", struct.pack("f", float(number)))[0])
