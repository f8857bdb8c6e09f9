"""What the reader knows of the market: the enabled classes, their last days, and the ISINs seen."""

import re
from datetime import date, timedelta
from decimal import Decimal

from coulisse.errors import PluginError, nearest
from coulisse.files.entry import Unreadable, shown
from coulisse.messages.codec import Codec
from coulisse.messages.instrument import Instrument
from coulisse.plugins.host import Host
from coulisse.rules.calendar import month_of, split_month
from coulisse.rules.expiry import ExpiryRule

ISIN = re.compile(r"\b[A-Z]{2}[A-Z0-9]{9}[0-9]\b")


class Catalog:
    def __init__(self, host: Host, codec: Codec) -> None:
        self._host = host
        self.inputs = codec.inputs
        self.calendar = host.config.calendar
        self.series: dict[str, Instrument] = {}
        """By ISIN, from the lists that were read."""
        contracts = host.contracts.values()
        self._underlyings = {contract.underlying: contract.underlying for contract in contracts}
        self._underlyings |= {name: host.contracts[code].underlying for name, code in host.aliases.items()}
        self._by_isin: dict[str, set[str]] = {}
        for contract in contracts:
            if contract.isin:
                self._by_isin.setdefault(contract.isin, set()).add(contract.underlying)
        self._rules: dict[tuple[str, str], ExpiryRule | None] = {}
        self._last_days: dict[tuple[str, str], date | None] = {}

    def is_class(self, code: str) -> bool:
        return code in self._host.aliases

    def unit(self, code: str) -> Decimal | None:
        return self._host.contracts[self._host.aliases[code]].unit if self.is_class(code) else None

    def underlying(self, symbol: str) -> str | None:
        return self._underlyings.get(symbol)

    def symbol(self, text: str) -> str | None:
        """The class or underlying that a name or an ISIN stands for, if it is enabled."""
        name = text.upper().replace(" ", "")
        if name in self._underlyings:
            return name
        owners = self._by_isin.get(name, set())
        return next(iter(owners)) if len(owners) == 1 else None

    def unknown(self, text: str) -> Unreadable:
        if ISIN.fullmatch(text.upper()):
            return Unreadable(
                f"the ISIN {text} is unknown: give the exchange's list of series with this file, or set "
                "`isin` in one underlying's classes"
            )
        near = nearest(text, self._underlyings)
        return Unreadable(f"{shown(text)} is no enabled class or underlying; the nearest is {near}")

    def option_classes(self, symbol: str) -> list[str]:
        """The class itself if it is an option's, else the option classes on its underlying."""
        options = {code: c for code, c in self._host.contracts.items() if c.kind == "option"}
        if self._host.aliases.get(symbol) in options:
            return [self._host.aliases[symbol]]
        return [code for code, contract in options.items() if contract.underlying == self.underlying(symbol)]

    def month_ending(self, code: str, day: date) -> str:
        """The contract month whose last trading day this is: a wheat option's is the month after."""
        own, first = month_of(day), day.replace(day=1)
        if self._rule(code, own) is None:
            return own
        months = (month_of(first - timedelta(days=1)), month_of(first + timedelta(days=31)), own)
        last_days = {last: month for month in months if (last := self.last_day(code, month))}
        if day in last_days:
            return last_days[day]
        if day == first:  # a spreadsheet turns Jun-26 into the first of June
            return own
        hint = f"; the nearest is {min(last_days, key=lambda last: abs(last - day))}" if last_days else ""
        raise Unreadable(f"{day} is not a last trading day of {code}{hint}. Write the contract month alone")

    def last_day(self, code: str, month: str) -> date | None:
        """None if the class has no such month, or no calendar."""
        if (code, month) not in self._last_days:
            rule = self._rule(code, month)
            try:
                self._last_days[code, month] = rule.last_trading_day(month) if rule else None
            except Exception as error:
                raise Unreadable(
                    str(PluginError(self._host.owners[code], "last_trading_day", error))
                ) from error
        return self._last_days[code, month]

    def _rule(self, code: str, month: str) -> ExpiryRule | None:
        """As in force when the month begins."""
        host = self._host
        if code in host.aliases and (code, month) not in self._rules:
            asked = {"contract": host.contracts[host.aliases[code]], "day": date(*split_month(month), 1)}
            try:
                rule = host.call(host.owners[code], "coulisse_expiry_rule", calendar=self.calendar, **asked)
            except PluginError as error:
                raise Unreadable(str(error)) from error
            self._rules[code, month] = rule
        return self._rules.get((code, month))
