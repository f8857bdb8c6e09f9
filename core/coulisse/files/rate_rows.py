"""Rows of zero rates as `model` messages."""

import itertools
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from coulisse.errors import InvalidMessage
from coulisse.files.entry import Unreadable, shown
from coulisse.files.instruments import symbol_of
from coulisse.files.numbers import is_number
from coulisse.files.row import Result, Row
from coulisse.files.vocabulary import fold
from coulisse.messages.values import NEVER, plain

MAX_CURVE_POINTS = 200
HIGHEST_BARE_RATE = Decimal("0.25")
LOWEST_DATE = 30_000
"""A number from here up is a date, as a spreadsheet or a program writes it."""
_TENOR = re.compile(r"(\d{1,4}) ?([a-z]+)", re.ASCII)
_DAY, _WEEK, _MONTH, _YEAR = Decimal(1) / 365, Decimal(7) / 365, Decimal(1) / 12, Decimal(1)
_UNITS = {
    word: years
    for years, words in (
        (_DAY, "d day days j jour jours dag dagen"),
        (_WEEK, "w wk week weeks s semaine semaines weken"),
        (_MONTH, "m mo month months mois maand maanden"),
        (_YEAR, "y yr year years a an ans jaar"),
    )
    for word in words.split()
}


def curves(rows: Iterable[Row]) -> Iterator[Result]:
    """One `model` for each symbol and time."""
    for _, group in itertools.groupby(rows, lambda row: row.at):
        found: dict[str, tuple[Row, dict[Decimal, Decimal]]] = {}
        in_doubt = False
        for row in group:
            try:
                _, points = found.setdefault(symbol_of(row), (row, {}))
                years, (rate, bare) = _years(row), _rate(row)
                if bare and abs(rate) > HIGHEST_BARE_RATE:
                    in_doubt = True  # if these are percentages, so are the small ones
                    option = shown(f"rate_percent={row.layout.header.name_of('rate')}")
                    raise Unreadable(
                        f"the rate {rate} looks like a percentage, so the curve is not used. Write it "
                        f"with %, or give --column {option}"
                    )
                if years in points or len(points) == MAX_CURVE_POINTS:
                    raise Unreadable(f"a curve takes each term once, and {MAX_CURVE_POINTS} terms at most")
                points[years] = rate
            except InvalidMessage as problem:
                yield row, problem
        for symbol, (row, points) in found.items():
            if points and not in_doubt:
                curve = [{"years": years, "rate": rate} for years, rate in sorted(points.items())]
                yield row, {"type": "model", "symbol": symbol, "curve": curve}


def _rate(row: Row) -> tuple[Decimal, bool]:
    """The rate as a fraction, and whether the file left that unsaid."""
    role = row.has("rate_percent") or "rate"
    if (text := row.text(role)).endswith("%"):
        return row.number_in(role, text[:-1].strip()) / 100, False
    rate = row.need(role, row.number)
    in_percent = role == "rate_percent" or "%" in row.layout.header.name_of(role)
    return (rate / 100, False) if in_percent else (rate, True)


def _years(row: Row) -> Decimal:
    """From a term such as `6M`, a date, or a count of years or of the header's unit. Time is actual/365."""
    text = row.need("month", row.given)
    if (term := _TENOR.fullmatch(text.lower())) and term[2] in _UNITS:
        return plain(round(int(term[1]) * _UNITS[term[2]], 8))
    if fold(text) in ("on", "overnight"):
        return round(_DAY, 8)
    if is_number(text) and (count := row.need("month", row.number)) < LOWEST_DATE:
        words = re.findall("[a-z]{3,}", row.layout.header.name_of("month").lower())
        years = count * next((_UNITS[word] for word in words if word in _UNITS), _YEAR)
        if not 0 <= years <= 100:
            raise row.fault("month", f"{count} is not a term in years: write days as 180D")
        return plain(round(years, 8))
    day = row.need("month", row.day)
    if row.at is NEVER or day < row.at.date():
        raise row.fault("month", f"{day} must come after the curve's own day, which --on gives")
    return plain(round(Decimal((day - row.at.date()).days) / 365, 8))
