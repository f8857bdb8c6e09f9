"""What a person types in Python or at a shell, as the values that messages carry."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from coulisse.config.defaults import DURING_TRADING
from coulisse.errors import InvalidMessage
from coulisse.messages.values import FIRST_YEAR, LAST_YEAR, PARIS, check_number, in_paris

Number = Decimal | float | int | str
When = datetime | date | str
Subject = str | Mapping[str, int]
"""An instrument's id, or a strategy as each leg's id and ratio."""


def day_or_moment(when: When) -> datetime:
    """A time with its offset, or a day alone as its midnight with none, which is how pandas gives one."""
    if isinstance(when, str):
        text = when.strip()
        with suppress(ValueError):
            when = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
            if isinstance(when, datetime) and when.tzinfo is None:
                when = when.replace(tzinfo=PARIS)
    if not isinstance(when, date):
        raise InvalidMessage(f"{str(when)[:40]!r} is not a date such as 2026-03-02 or 2026-03-02T15:30")
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise InvalidMessage(f"{when} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    if not isinstance(when, datetime):
        return datetime.combine(when, time.min)
    moment = datetime.combine(when.date(), when.timetz())
    return moment if is_day(moment) else in_paris(moment)


def is_day(moment: datetime) -> bool:
    return moment.tzinfo is None and moment.time() == time.min


def moment_of(when: When | None) -> datetime:
    """A day alone means during that day's trading, a time with no offset is Paris's, and None is now."""
    if when is None:
        return in_paris(datetime.now(UTC).replace(microsecond=0))
    moment = day_or_moment(when)
    return in_paris(datetime.combine(moment, DURING_TRADING)) if is_day(moment) else moment


def month_of(month: str | int | date) -> str:
    """`202606`, `"2026-06"` or any day of the month, as `"202606"`."""
    if isinstance(month, date):
        return f"{month:%Y%m}"
    return re.sub(r"^(\d{4})-(\d\d)$", r"\1\2", str(month).strip())


def decimal_of(name: str, value: Number) -> Decimal:
    try:
        number = Decimal(exact(value))
        check_number(name, number)
    except (ArithmeticError, TypeError):
        raise InvalidMessage(f"`{name}` must be a number such as 36.5, not {str(value)[:40]!r}") from None
    except ValueError as error:
        raise InvalidMessage(str(error)) from None
    return number


def fraction_of(name: str, value: Number) -> Decimal:
    if not 0 <= (number := decimal_of(name, value)) < 1:
        raise InvalidMessage(f"`{name}` is a fraction (0.01 for 1%), so {number} is out of range")
    return number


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
