"""Asking the product plugins for their rules, as the engine does."""

import tomllib
from datetime import date
from decimal import Decimal
from functools import cache

from coulisse.config.deployment import load_config
from coulisse.plugins.host import Host
from coulisse.rules.expiry import Lifetime

MONDAY = date(2026, 3, 2)


class Products:
    def __init__(self, config, extra=None):
        self.host = Host(load_config(config), extra)
        self.contracts = self.host.contracts

    def rule(self, kind, code, day=MONDAY):
        arguments = {"contract": self.contracts[code], "day": day, "calendar": self.host.config.calendar}
        return self.host.call(self.host.owners[code], f"coulisse_{kind}_rule", **arguments)

    def of(self, plugin):
        return [contract for code, contract in self.contracts.items() if self.host.owners[code] == plugin]

    def months(self, code, day=MONDAY):
        return " ".join(expiry.month for expiry in self.rule("expiry", code, day).open_expiries(day))

    def band(self, code, reference="1", months=1, day=MONDAY):
        return self.rule("limit", code, day).table.band(Decimal(reference), months)

    def ladder(self, code, price, months=1, days=None, day=MONDAY, doubled=False):
        lifetime = Lifetime(months, 30 * months if days is None else days)
        return self.rule("series", code, day).ladder(Decimal(price), lifetime, doubled=doubled)

    def strikes(self, *args, **kwargs):
        return " ".join(map(str, self.ladder(*args, **kwargs).strikes))

    def hours(self, code, facility="book", day=MONDAY, last_day=False):
        session = self.rule("expiry", code, day).session(facility, day, last_day=last_day)
        return session and f"{session.start:%H:%M}-{session.end:%H:%M}"


@cache
def shipped():
    return Products("all")


def configured(toml, extra=None):
    return Products(tomllib.loads(toml), extra)
