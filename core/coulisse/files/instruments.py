"""The instrument of a row: an id, a broker's spelling, an ISIN, or separate columns."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from coulisse.errors import InvalidMessage
from coulisse.files.dates import read_date, read_month
from coulisse.files.entry import Unreadable, shown
from coulisse.files.row import Row
from coulisse.files.vocabulary import MONTH_CODES, MONTHS, RIGHTS, fold
from coulisse.messages.instrument import CLASS_CODE, Instrument, parse_instrument
from coulisse.messages.values import NEVER

NAMING_ROLES = ("instrument", "class", "symbol", "isin")
_TERMS = re.compile(
    r"(?:FUT(?:URES?)?|F|(?P<right>C|P|CALL|PUT) ?(?P<strike>\d[\d.,]*)"
    r"|(?P<strike_first>\d[\d.,]*) ?(?P<right_last>C|P|CALL|PUT))? ?(?:V(?P<version>[1-9]\d?))?",
    re.ASCII,
)
_COMPACT = re.compile(r"([A-Z0-9]{2,4}?)[ _]?([FGHJKMNQUVXZ])(\d|\d\d|20\d\d)", re.ASCII)
_MOST_WORDS = 8


class Spelling(Struct, frozen=True):
    """A broker's spelling, taken apart. The strike is still text, as its file says how to read it."""

    code: str
    expiry: str | date
    right: str | None = None
    strike: str | None = None
    version: int = 0


@lru_cache(maxsize=16_384)
def _spellings(text: str, year: int | None) -> set[Spelling]:
    """Each way to read the words after the class as an expiry and an option's terms, in any order."""
    if found := _COMPACT.fullmatch(text):
        code, letter, digits = found.groups()
        if len(digits) == 1 and year is not None:  # FCEM6: the next year that ends so
            digits = str(year + (int(digits) - year) % 10)
        if month := read_month(letter + digits):
            return {Spelling(code, month)}
    readings = set()
    for separators in (r"[\s_-]+", r"\s+"):  # a class's code may have `_`
        code, *words = re.split(separators, text)
        if len(words) > _MOST_WORDS or not re.fullmatch(CLASS_CODE, code):
            continue
        for start in range(len(words)):
            for end in range(start + 1, len(words) + 1):
                terms = _TERMS.fullmatch(" ".join(words[:start] + words[end:]))
                if terms and (expiry := _expiry(" ".join(words[start:end]))):
                    right = (terms["right"] or terms["right_last"] or "")[:1] or None
                    strike = terms["strike"] or terms["strike_first"]
                    readings.add(Spelling(code, expiry, right, strike, int(terms["version"] or 0)))
    return readings


def _expiry(text: str) -> str | date | None:
    try:
        return read_month(text) or read_date(text, None)
    except Unreadable:
        return None


def spelled(row: Row, role: str, text: str) -> Instrument | None:
    """The instrument that the text names in full, or None if it names none."""
    catalog, words = row.layout.catalog, text[:200].upper().replace("–", "-")
    if words in catalog.series:
        return catalog.series[words]
    if catalog.symbol(words):
        return None
    with suppress(InvalidMessage):
        return parse_instrument(words)
    readings = _spellings(words, None if row.at is NEVER else row.at.year)
    if len(readings) > 1:
        raise Unreadable(f"{shown(text)} can be read in {len(readings)} ways: write CLASS-YYYYMM-C-STRIKE")
    for found in readings:
        month = (
            found.expiry if isinstance(found.expiry, str) else catalog.month_ending(found.code, found.expiry)
        )
        strike = None if found.strike is None else row.number_in(role, found.strike)
        return _instrument(found.code, month, found.right, strike, found.version)
    return None


def _instrument(code: str, month: str, right: str | None, strike: Decimal | None, version: int) -> Instrument:
    option = "" if strike is None else f"-{right}-{strike:f}"
    return parse_instrument(f"{code}-{month}{option}{f'-V{version}' if version else ''}")


def subject_of(row: Row) -> Instrument | str:
    """The row's instrument, or the symbol of its underlying if it names no month."""
    own = row.layout.symbol
    if own and row.layout.catalog.underlying(own) and not row.has("month", "strike"):
        return own
    names = [(role, text) for role in NAMING_ROLES if (text := row.given(role))]
    if not names:
        if role := row.has(*NAMING_ROLES):
            raise row.fault(role, "it is empty")
        names = [("symbol", own or "")]
    for role, text in names:
        if named := spelled(row, role, text):
            return _with_columns(row, named)
    catalog = row.layout.catalog
    symbols = [symbol for _, text in names if (symbol := catalog.symbol(text))]
    if not row.given("month") and not row.given("strike"):
        if not symbols:
            raise _unknown(row, *names[0])
        return symbols[0]
    codes = [*filter(catalog.is_class, symbols), *(text.upper() for _, text in names)]
    code = next((code for code in codes if re.fullmatch(CLASS_CODE, code)), None)
    if code is None:
        raise _unknown(row, *names[0])
    return _with_columns(row, Instrument(code, month_of_row(row, code)))


def instrument_of(row: Row, *, any_lot: bool = False) -> str:
    """`any_lot` is for a message that carries the row's lot to the engine."""
    subject = subject_of(row)
    if isinstance(subject, str):
        raise Unreadable(f"{subject} has no contract month: write it as in {subject}-202606, or add a column")
    if not any_lot:
        check_lot(row, subject)
    return str(subject)


def check_lot(row: Row, instrument: Instrument) -> None:
    """A lot that is not the class's shows an adjusted series, which must not pass for the standard one."""
    lot, unit = row.number("lot"), row.layout.catalog.unit(instrument.code)
    if None not in (lot, unit) and lot != unit and not instrument.version:
        raise row.fault(
            "lot",
            f"a standard series has its class's `unit` of {unit}, not {lot}; "
            "give an adjusted one its version, such as -V1",
        )


def symbol_of(row: Row) -> str:
    """The class or underlying that the row names, whatever its other columns say."""
    role = row.has(*NAMING_ROLES)
    names = [row.need(role, row.given), *map(row.given, NAMING_ROLES)] if role else [row.layout.symbol or ""]
    symbol = next(filter(None, map(row.layout.catalog.symbol, names)), None)
    if symbol is None:
        raise row.layout.catalog.unknown(names[0])
    return symbol


def _unknown(row: Row, role: str, text: str) -> Unreadable:
    if role != "instrument" or re.fullmatch("[A-Z0-9]{12}", text.upper()):
        hint = f". For --symbol to serve, leave the column out: --column {role}=" * bool(
            row.layout.options.symbol
        )
        return Unreadable(f"{row.layout.catalog.unknown(text)}{hint}")
    examples = "FCE-202606, TO1-202606-C-36, FCE JUN26 or TO1 C36.00 19JUN26"
    return row.fault(role, f"{shown(text)} is not an instrument such as {examples}")


def _with_columns(row: Row, named: Instrument) -> Instrument:
    """Separate columns complete an instrument, and must not contradict it."""
    if not row.has("month", "right", "strike", "version"):
        return named
    right, strike, version = row.word("right", RIGHTS), row.number("strike") or None, row.whole("version")
    month = month_of_row(row, named.code) if row.given("month") else None
    stated = {"month": (month, named.month), "right": (right, named.right), "strike": (strike, named.strike)}
    for role, (in_column, in_name) in (*stated.items(), ("version", (version, named.version or None))):
        if None not in (in_column, in_name) and in_column != in_name:
            raise row.fault(role, f"{shown(row.text(role))} contradicts {named}")
    right, strike = named.right or (None if right == "F" else right), named.strike or strike
    if right is None and strike is not None:
        raise row.fault("right", "an option needs call or put")
    if right is not None and strike is None:
        raise row.fault("strike", "an option needs a strike")
    return _instrument(named.code, named.month, right, strike, named.version or version or 0)


def month_of_row(row: Row, code: str) -> str:
    """From a month, a month and a year, or a last trading day."""
    text = row.need("month", row.given)[:200].removesuffix(".0")
    if month := read_month(text):
        return month
    word = fold(text)
    number = MONTHS.get(word) or MONTH_CODES.get(word) or (re.fullmatch("[0-9]{1,2}", text) and int(text))
    if number and (year := row.given("year")[:200].removesuffix(".0")):
        if month := read_month(f"{number}/{'20' * (len(year) == 2)}{year}"):
            return month
        raise row.fault("month", f"{shown(text)} of the year {shown(year)} is not a contract month")
    if number or len(text) < 5:
        raise row.fault("month", f"{shown(text)} is not a month with its year, such as 202606 or JUN26")
    return row.layout.catalog.month_ending(code, row.need("month", row.day))
