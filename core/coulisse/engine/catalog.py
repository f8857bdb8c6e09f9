"""The enabled classes, and the rules of each as they stand today. A plugin is asked once a day."""

import zlib
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from types import NoneType
from typing import Any, TypeVar

from coulisse.engine.ledger import Ledger
from coulisse.errors import InvalidMessage, PluginError, nearest
from coulisse.messages.instrument import Instrument, parse_instrument
from coulisse.messages.queries import Expiry
from coulisse.messages.values import Facility, Limits
from coulisse.plugins.checks import OrderCheck, ProposedLeg
from coulisse.plugins.host import Host
from coulisse.pricing import OptionTerms
from coulisse.rules.calendar import DAY, at, monthly_lifetime
from coulisse.rules.contract import ContractClass
from coulisse.rules.exercise import ExerciseRule
from coulisse.rules.expiry import ExpiryRule, Lifetime, Session
from coulisse.rules.limits import LimitRule
from coulisse.rules.series import SeriesRule

T = TypeVar("T")
MAX_CACHED_SERIES = 1_000_000


def shard_of(underlying: str, shards: int) -> int:
    """The shard that owns an underlying. Journals rest on this, so it never changes."""
    return zlib.crc32(underlying.encode()) % shards


def _expect(value: T, *kinds: type) -> T:
    if not isinstance(value, kinds) or (isinstance(value, datetime) and date in kinds):
        raise TypeError(f"it gave {type(value).__name__}, not {kinds[0].__name__}")
    return value


class Unknown(InvalidMessage):
    """A name that is malformed, or belongs to no enabled class."""


class Rules:
    """One class's rules on one day. Whatever its plugin raises comes out as `PluginError`."""

    def __init__(self, host: Host, contract: ContractClass, day: date) -> None:
        self.contract, self.code, self.day = contract, contract.code, day
        self.calendar = host.config.calendar
        self._host = host
        self._failures: dict[str, PluginError] = {}
        self._months: dict[str, Month] = {}
        self._sessions: dict[tuple[Facility, date, bool], Session | None] = {}

    @cached_property
    def expiry(self) -> ExpiryRule | None:
        return self._ask("coulisse_expiry_rule", ExpiryRule)  # type: ignore[type-abstract]

    @cached_property
    def series(self) -> SeriesRule | None:
        return self._ask("coulisse_series_rule", SeriesRule)  # type: ignore[type-abstract]

    @cached_property
    def limit(self) -> LimitRule | None:
        return self._ask("coulisse_limit_rule", LimitRule)

    @cached_property
    def exercise(self) -> ExerciseRule | None:
        return self._ask("coulisse_exercise_rule", ExerciseRule)

    @cached_property
    def checks(self) -> list[tuple[str, OrderCheck]]:
        """The plugins' order checks, gathered once so that an order makes no hook call."""
        host, hook = self._host, "coulisse_order_check"
        answers = (
            (name, host.call(name, hook, contract=self.contract, day=self.day))
            for name in host.implementers(hook)
        )
        return [(name, host.monitored(name, hook, check)) for name, check in answers if check is not None]

    @cached_property
    def open(self) -> list[Expiry]:
        if (rule := self.expiry) is None:
            return []
        expiries = self.guard("its expiry rule", lambda: list(rule.open_expiries(self.day)), list)
        self.guard(
            "its expiry rule",
            lambda: [_expect(_expect(each, Expiry).last_trading_day, date) for each in expiries],
            list,
        )
        return expiries

    def month(self, month: str) -> "Month":
        return self._months.get(month) or self._months.setdefault(month, Month(self, month))

    def session(self, facility: Facility, day: date, *, last_day: bool = False) -> Session | None:
        key, rule = (facility, day, last_day), self.expiry
        if rule is not None and key not in self._sessions:
            ask = rule.session
            self._sessions[key] = self.guard(
                "its expiry rule", lambda: ask(facility, day, last_day=last_day), Session, NoneType
            )
        return self._sessions.get(key)

    def closes(self, day: date, facility: Facility = "book", *, last_day: bool = False) -> datetime:
        """When trading ends on that day; at midnight if it has no hours."""
        session = self.session(facility, day, last_day=last_day)
        return session.end if session else at(day + DAY)

    def guard(self, what: str, call: Callable[[], T], *kinds: type) -> T:
        """A rule's answer, which must be of one of these types."""
        try:
            return _expect(call(), *kinds)
        except Exception as error:
            raise PluginError(self._host.owners[self.code], f"{what} for {self.code}", error) from error

    def _ask(self, hook: str, kind: type[T]) -> T | None:
        if hook not in self._failures:
            plugin = self._host.owners[self.code]
            try:
                rule: Any = self._host.call(
                    plugin, hook, contract=self.contract, day=self.day, calendar=self.calendar
                )
                if rule is None or isinstance(rule, kind):
                    return rule
                wrong = TypeError(f"it gave {type(rule).__name__}, not {kind.__name__}")
                self._failures[hook] = PluginError(plugin, hook, wrong)
            except PluginError as error:
                self._failures[hook] = error
        raise self._failures[hook].with_traceback(None)


class Month:
    """One month of a class, as seen on one day."""

    def __init__(self, rules: Rules, month: str) -> None:
        self.rules, self.month, self.key = rules, month, f"{rules.code}-{month}"

    @cached_property
    def last_day(self) -> date | None:
        """None if the class never has this month, or its calendar is unknown."""
        rule = self.rules.expiry
        return self.rules.guard(
            "its expiry rule", lambda: rule.last_trading_day(self.month) if rule else None, date, NoneType
        )

    @cached_property
    def is_open(self) -> bool:
        return any(expiry.month == self.month for expiry in self.rules.open)

    @cached_property
    def is_over(self) -> bool:
        return self.last_day is not None and self.last_day < self.rules.day

    @cached_property
    def lifetime(self) -> Lifetime:
        rules, rule = self.rules, self.rules.expiry
        if rule is None:
            months = monthly_lifetime(rules.calendar, self.month, rules.day)
        else:
            months = rules.guard("its expiry rule", lambda: rule.lifetime_months(self.month, rules.day), int)
        days = 30 * months if self.last_day is None else (self.last_day - rules.day).days
        return Lifetime(months, max(0, days))

    @cached_property
    def trading_ends(self) -> datetime | None:
        return self.rules.closes(self.last_day, last_day=True) if self.last_day else None

    @cached_property
    def book_session(self) -> Session | None:
        return self.session("book")

    def session(self, facility: Facility) -> Session | None:
        return self.rules.session(facility, self.rules.day, last_day=self.last_day == self.rules.day)


class Series:
    """One instrument on one day, with room for what is worth working out only once."""

    __slots__ = (
        "contract",
        "id",
        "implied",
        "instrument",
        "legs",
        "limits",
        "month",
        "rules",
        "stamp",
        "terms",
    )

    def __init__(self, instrument: Instrument, month: Month) -> None:
        self.id, self.instrument = str(instrument), instrument
        self.month, self.rules, self.contract = month, month.rules, month.rules.contract
        self.legs: tuple[ProposedLeg, ...] = ()
        self.terms: OptionTerms | None = None
        self.limits: Limits | None = None
        self.stamp: tuple[int, datetime | None] = (-1, None)
        """The market's version from which `limits` come, and the last instant at which they hold."""
        self.implied: tuple[object, object, float | None] | None = None
        """A supplied price, a model, and the volatility that the two imply."""


class Catalog:
    def __init__(self, host: Host, ledger: Ledger) -> None:
        self.host, self._ledger = host, ledger
        self.classes_on: dict[str, list[str]] = {}
        for code, contract in host.contracts.items():
            self.classes_on.setdefault(contract.underlying, []).append(code)
        self._rules: dict[tuple[str, date], Rules] = {}
        self._series: dict[str, Series] = {}

    def forget(self) -> None:
        """Ask the plugins afresh."""
        self._rules.clear()
        self._series.clear()

    def contract(self, name: str) -> ContractClass:
        code = self.host.aliases.get(name.upper())
        if code is None:
            raise Unknown(self._unknown("class", name, self.host.aliases))
        return self.host.contracts[code]

    def find_underlying(self, name: str) -> str | None:
        name = name.upper()
        if name in self.classes_on:
            return name
        code = self.host.aliases.get(name)
        return code and self.host.contracts[code].underlying

    def underlying(self, name: str) -> str:
        found = self.find_underlying(name)
        if found is None:
            raise Unknown(self._unknown("underlying or class", name, self.host.aliases | self.classes_on))
        return found

    def rules(self, code: str, day: date | None = None) -> Rules:
        key = code, day or self._ledger.today
        if key not in self._rules:
            self._rules[key] = Rules(self.host, self.host.contracts[code], key[1])
        return self._rules[key]

    def rules_on(self, underlying: str) -> list[Rules]:
        return [self.rules(code) for code in self.classes_on.get(underlying, ())]

    def series(self, text: str) -> Series:
        """Any well-formed instrument of an enabled class, listed or not."""
        series = self._series.get(text)
        if series is None:
            if len(self._series) >= MAX_CACHED_SERIES:
                self._series.clear()
            series = self._read(text)
            series = self._series[text] = self._series.setdefault(series.id, series)
        return series

    def spelling(self, text: str) -> str:
        """The id as events spell it, or the text itself if it names nothing."""
        try:
            return self.series(text).id
        except Unknown:
            return text

    def _read(self, text: str) -> Series:
        try:
            parsed = parse_instrument(text)
        except InvalidMessage as error:
            raise Unknown(str(error)) from None
        contract = self.contract(parsed.code)
        if (parsed.strike is None) != (contract.kind == "future"):
            form = "" if contract.kind == "future" else "-C-STRIKE, or -P-"
            raise Unknown(
                f"{contract.code} is a class of {contract.kind}s: write {contract.code}-YYYYMM{form}"
            )
        instrument = Instrument(contract.code, parsed.month, parsed.right, parsed.strike, parsed.version)
        return Series(instrument, self.rules(contract.code).month(parsed.month))

    def unit(self, series: Series) -> Decimal:
        """The class's unit, or an adjusted series' own."""
        if not series.instrument.version:
            return series.contract.unit
        state = self._ledger.state
        if (lot := state.month(series.id).lots.get(series.id)) is not None:
            return lot
        changes = (each.change_of(series.id) for each in state.applied_actions(series.contract.underlying))
        return next((each.first.old_lot for each in changes if each), series.contract.unit)

    def _unknown(self, what: str, name: str, known: dict[str, Any]) -> str:
        # Only names that begin alike are compared, as a feed may send thousands that we do not trade.
        near = nearest(name, (each for each in known if each[:2] == name[:2].upper()))
        hint = f" The nearest is {near}." if near else ""
        return f"No enabled plugin has the {what} {name[:64]!r}.{hint}"
