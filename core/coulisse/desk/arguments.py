"""What a person types in Python or at a shell, as the values that messages carry."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from coulisse.errors import InvalidMessage
from coulisse.messages.values import FIRST_YEAR, LAST_YEAR, in_paris

Number = Decimal | float | int | str
When = datetime | date | str
Subject = str | Mapping[str, int]
"""An instrument's id, or a strategy as each leg's id and ratio."""

DURING_TRADING = time(11)
"""Inside every product's hours, on half days and last days too."""


def moment_of(when: When) -> datetime:
    """A time without an offset is Paris time, and a bare date means during that day's trading."""
    if isinstance(when, str):
        try:
            is_date = re.fullmatch(r"\d{4}-?\d\d-?\d\d", when.strip())
            when = (date if is_date else datetime).fromisoformat(when.strip())
        except ValueError:
            pass
    if not isinstance(when, date):
        raise InvalidMessage(f"{str(when)[:40]!r} is not a date such as 2026-03-02 or 2026-03-02T15:30")
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise InvalidMessage(f"{when} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    if not isinstance(when, datetime):
        return in_paris(datetime.combine(when, DURING_TRADING))
    return in_paris(datetime.combine(when.date(), when.timetz()))  # a plain one, if it came from pandas


def month_of(month: str | int | date) -> str:
    """`202606`, `"2026-06"` or any day of the month, as `"202606"`."""
    if isinstance(month, date):
        return f"{month:%Y%m}"
    return re.sub(r"^(\d{4})-(\d\d)$", r"\1\2", str(month).strip())


def subject_fields(subject: Subject) -> dict[str, Any]:
    if isinstance(subject, Mapping):
        return {"legs": [{"instrument": leg, "ratio": ratio} for leg, ratio in subject.items()]}
    return {"instrument": subject}


def exact(value: Any) -> Any:
    """The value with each float as the decimal that was meant, and without its fields that are None.

    A float holds 15 digits faithfully and the rest is noise, so 0.1 + 0.2 is 0.3.
    """
    if isinstance(value, Mapping):
        return {key: exact(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [exact(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    if isinstance(value, Integral):
        return int(value)
    number = Decimal(f"{value:.15g}" if isinstance(value, float) else str(value))
    return int(number) if number.is_finite() and number == number.to_integral_value() else number
