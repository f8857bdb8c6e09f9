"""A plugin's classes: each one's layers of terms, from the product file and then the configuration."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from msgspec import Struct, structs

from coulisse.config.strict import convert_table
from coulisse.errors import ConfigError, nearest
from coulisse.messages.instrument import CLASS_CODE
from coulisse.products.layers import CONFIGURATION, Author, Layer, layer_of, unknown
from coulisse.products.sheet import ClassList, ProductSettings, Sheet
from coulisse.products.terms import ClassTerms, Notice
from coulisse.rules.contract import ContractClass

_NOT_INHERITED_FROM_A_CLASS = ("code", "name", "isin", "aliases")
UNKNOWN_UNIT = Decimal(1)
"""Stands in for a class that answers limit queries only. With a calendar, a class must have its unit."""


class Entry(Struct):
    """One class, under the key that the product file or the configuration gives it."""

    key: str
    layers: list[Layer]
    families: tuple[str, ...] = ()
    configured: bool = False

    def get(self, key: str, default: Any = None) -> Any:
        """A term that has no date."""
        for layer in reversed(self.layers):
            if key in layer.values:
                return layer.values[key]
        return default


class Roster:
    """Built from the product file; `configure` then lays the settings over it."""

    def __init__(self, sheet: Sheet, author: Author) -> None:
        self.entries: dict[str, Entry] = {}
        self._sheet = sheet
        self._author = author
        self._families: dict[str, Entry] = {}
        for name, terms in sheet.family.items():
            self._families[name] = family = self._start(name, terms, author, f"family.{name}")
            family.layers.append(layer_of(terms, author, f"family.{name}"))
            family.families += (name,)
        for number, listed in enumerate(sheet.lists):
            self._add_list(listed, f"list[{number}]")
        for code, terms in sheet.by_class.items():
            self._entry(code, terms, author, f"class.{code}").layers.append(
                layer_of(terms, author, f"class.{code}")
            )
        self._post(sheet.notice, author, "notice")

    def configure(self, settings: ProductSettings, where: str) -> None:
        tables = []
        for key, terms in settings.by_class.items():
            place = f"{where}.class.{key}"
            known = self._find(key, renamed=False)
            entry = self._entry(known.key if known else key.upper(), terms, CONFIGURATION, place)
            tables.append((entry, layer_of(terms, CONFIGURATION, place)))
        if every := settings.every_class:
            for key in ("like", *_NOT_INHERITED_FROM_A_CLASS):
                if getattr(every, key) is not None:
                    raise ConfigError(f"`{where}.every_class.{key}`: it can be set for one class only")
            self._lay(layer_of(every, CONFIGURATION, f"{where}.every_class"), self.entries.values())
        for entry, layer in tables:
            self._lay(layer, [entry])
        self._post(settings.notice, CONFIGURATION, f"{where}.notice")

    def layers(self) -> Iterable[Layer]:
        """Every layer that a class has, once."""
        return {id(layer): layer for entry in self.entries.values() for layer in entry.layers}.values()

    def named(self, name: str, where: str) -> Entry:
        """The class with this key, code or alias, in any letter case."""
        if entry := self._find(name, renamed=True):
            return entry
        raise unknown("class", name, where, self.entries)

    def contract(self, entry: Entry, where: str) -> ContractClass:
        values: dict[str, Any] = {}
        for layer in entry.layers:
            values.update(layer.values)
        for key in ("kind", "asset"):
            if key not in values:
                raise ConfigError(f"`{where}`: a class needs `like`, or `{key}` and the rest of its terms")
        code = values.get("code", entry.key).upper()
        future = self.named(values["future"], f"{where}.future") if "future" in values else None
        owner = self._owner(entry, where) if future or "underlying" in values else entry
        underlying = owner.get("underlying") if owner is not entry else values.get("underlying")
        contract = ContractClass(
            code=code,
            name=values.get("name", code).replace("{code}", code),
            kind=values["kind"],
            underlying=(underlying or (code if owner is entry else owner.get("code", owner.key))).upper(),
            asset=values["asset"],
            unit=values.get("unit", UNKNOWN_UNIT),
            currency=values.get("currency", "EUR"),
            isin=values.get("isin") or (None if owner is entry else owner.get("isin")),
            aliases=tuple(alias.upper() for alias in values.get("aliases", ())),
            future=future.get("code", future.key).upper() if future else None,
        )
        if entry.configured:
            _check_names(contract, where)
        return contract

    def _owner(self, entry: Entry, where: str) -> Entry:
        """The class whose underlying this one has: a weekly follows its monthly, an option its future."""
        seen = [entry.key]
        while True:
            name = entry.get("underlying") or entry.get("future", "")
            leader = self.entries.get(name.upper(), entry)
            if leader is entry:
                return entry
            if leader.key in seen:
                raise ConfigError(f"`{where}.underlying`: {' and '.join(seen)} each take it from another")
            seen.append(leader.key)
            entry = leader

    def _find(self, name: str, *, renamed: bool) -> Entry | None:
        code = name.upper()
        if code in self.entries:
            return self.entries[code]
        for entry in self.entries.values():
            others = (*entry.get("aliases", ()), entry.get("code", "") if renamed else "")
            if code and code in map(str.upper, others):
                return entry
        return None

    def _add_list(self, listed: ClassList, where: str) -> None:
        shared = layer_of(listed, self._author, where)
        start = self._start("", listed, self._author, where)
        for codes, cells in listed.lines():
            layers = [shared]
            if cells:
                row = convert_table(cells, ClassTerms, f"{where}.{codes[0]}")
                layers.append(Layer({key: getattr(row, key) for key in cells}, listed, self._author, where))
            for code in codes:
                if code not in self.entries:
                    self.entries[code] = Entry(code, start.layers.copy(), start.families)
                elif listed.like:
                    raise ConfigError(f"`{where}`: {code} has its `like` from an earlier list")
                self.entries[code].layers += layers

    def _entry(self, code: str, terms: ClassTerms, author: Author, where: str) -> Entry:
        if code in self.entries:
            if terms.like:
                raise ConfigError(f"`{where}.like`: {code} exists, and only a new class takes `like`")
            return self.entries[code]
        if author is CONFIGURATION and not terms.like:
            self._check_meant_as_new(code, terms, where)
            terms = structs.replace(terms, like=self._sheet.new_classes_like)
        self.entries[code] = entry = self._start(code, terms, author, where)
        if author is CONFIGURATION and (terms.like is None or terms.like in self._families):
            for notice in self._sheet.notice:
                if notice.classes is notice.families is None or set(notice.families or ()) & {
                    *entry.families
                }:
                    entry.layers.append(layer_of(notice, self._author, "notice", notice.since))
        return entry

    def _check_meant_as_new(self, code: str, terms: ClassTerms, where: str) -> None:
        """A misspelt code must not pass for a new class, and leave the real one as it was."""
        if not (terms.category or terms.width or terms.each_side or terms.limits):
            raise ConfigError(
                f"`{where}`: unknown class; the nearest valid one is `{nearest(code, self.entries)}`. "
                "To add a class, give it `like`, or its price limits: `category`, `width` or `each_side`"
            )

    def _start(self, key: str, terms: ClassTerms, author: Author, where: str) -> Entry:
        """An entry with the layers that it inherits."""
        if terms.like is None:
            return Entry(key, [])
        model = self._families.get(terms.like) or self.entries.get(terms.like.upper())
        if model is None:
            raise unknown("family or class", terms.like, f"{where}.like", [*self._families, *self.entries])
        layers = model.layers.copy()
        if terms.like not in self._families:
            layers = [structs.replace(layer, values=_inheritable(layer.values)) for layer in layers]
        if "like" in terms.source_of or author is CONFIGURATION:
            borrowed = layer_of(terms, author, where).provenance("like")
            layers = [structs.replace(layer, borrowed=borrowed) for layer in layers]
        return Entry(key, layers, model.families)

    def _post(self, notices: Iterable[Notice], author: Author, where: str) -> None:
        for number, notice in sorted(enumerate(notices), key=lambda pair: pair[1].since):
            place = f"{where}[{number}]"
            entries = [self.named(name, f"{place}.classes") for name in notice.classes or ()]
            for family in notice.families or ():
                if family not in self._families:
                    raise unknown("family", family, f"{place}.families", self._families)
                entries += (entry for entry in self.entries.values() if family in entry.families)
            everyone = notice.classes is None and notice.families is None
            self._lay(
                layer_of(notice, author, place, notice.since), self.entries.values() if everyone else entries
            )

    def _lay(self, layer: Layer, entries: Iterable[Entry]) -> None:
        for entry in entries:
            entry.layers.append(layer)
            entry.configured |= layer.author is CONFIGURATION


def _inheritable(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in _NOT_INHERITED_FROM_A_CLASS}


def _check_names(contract: ContractClass, where: str) -> None:
    names = [("code", contract.code), ("underlying", contract.underlying)]
    for key, name in (*names, *(("aliases", alias) for alias in contract.aliases)):
        if not re.fullmatch(CLASS_CODE, name):
            raise ConfigError(f"`{where}.{key}`: {name[:40]!r} must be up to 24 letters, digits and `_`")
