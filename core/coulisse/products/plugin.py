"""The base of a product plugin whose classes and rules are in a TOML file."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import ClassVar

from coulisse.errors import ConfigError
from coulisse.plugins.base import Plugin, hookimpl
from coulisse.products.assembly import Assembly, Rules
from coulisse.products.layers import Author, Resolved
from coulisse.products.roster import Entry, Roster
from coulisse.products.sheet import ProductSettings, read_sheet
from coulisse.products.shelf import Shelf
from coulisse.products.vetting import check_effects, check_tables
from coulisse.rules.calendar import Calendar
from coulisse.rules.contract import ContractClass
from coulisse.rules.exercise import ExerciseRule
from coulisse.rules.expiry import ExpiryRule
from coulisse.rules.limits import LimitRule
from coulisse.rules.series import SeriesRule


class ProductPlugin(Plugin):
    """Subclass it, and declare `api_version`, `name` and `data`.

    The configuration can then change any figure of the file, from any date. For a rule that the file
    cannot express, override that hook.
    """

    name: ClassVar[str]
    """The entry point's name, so that a refusal can name the setting under `[plugins.NAME]`."""
    data: ClassVar[Path]
    """The product file."""
    settings_type = ProductSettings

    def __init__(self, settings: ProductSettings) -> None:
        super().__init__(settings)
        if missing := [f"`{key}`" for key in ("name", "data") if not hasattr(self, key)]:
            raise ConfigError(
                f"{type(self).__name__} is a ProductPlugin, so it needs {' and '.join(missing)}"
            )
        self._where = f"plugins.{self.name}"
        author = Author(f"the plugin {self.name}")
        try:
            sheet = read_sheet(self.data)
            author = Author(author.name, sheet.sources)
            self._roster = Roster(sheet, author)
        except ConfigError as error:
            raise ConfigError(f"plugin {self.name}: {self.data}: {error}") from None
        self._roster.configure(settings, self._where)
        self._shelf = Shelf(sheet, settings, author, self._where)
        notices = (*sheet.notice, *settings.notice)
        self._dates = sorted({date.min, *self._shelf.dates, *(notice.since for notice in notices)})
        self._built: dict[tuple[str, date, Calendar], Rules] = {}
        self._classes = self._all_classes()
        self._enabled = self._choose(settings.classes)
        check_tables(self._roster, sheet, settings, self._where)
        check_effects(self._roster, settings, self._where)
        self._build_what_is_configured()

    @hookimpl
    def coulisse_classes(self) -> Iterable[ContractClass]:
        return self._enabled

    @hookimpl
    def coulisse_expiry_rule(
        self, contract: ContractClass, day: date, calendar: Calendar
    ) -> ExpiryRule | None:
        return self._rules(contract.code, day, calendar).expiry

    @hookimpl
    def coulisse_series_rule(
        self, contract: ContractClass, day: date, calendar: Calendar
    ) -> SeriesRule | None:
        return self._rules(contract.code, day, calendar).series

    @hookimpl
    def coulisse_limit_rule(self, contract: ContractClass, day: date, calendar: Calendar) -> LimitRule | None:
        return self._rules(contract.code, day, calendar).limit

    @hookimpl
    def coulisse_exercise_rule(
        self, contract: ContractClass, day: date, calendar: Calendar
    ) -> ExerciseRule | None:
        return self._rules(contract.code, day, calendar).exercise

    def _all_classes(self) -> dict[str, tuple[ContractClass, Entry]]:
        classes: dict[str, tuple[ContractClass, Entry]] = {}
        for entry in self._roster.entries.values():
            contract = self._roster.contract(entry, self._place(entry))
            if contract.code in classes:
                renamed = entry if entry.key != contract.code else classes[contract.code][1]
                raise ConfigError(
                    f"`{self._place(renamed)}.code`: another class has the code {contract.code}"
                )
            classes[contract.code] = contract, entry
        return classes

    def _choose(self, names: Iterable[str] | None) -> list[ContractClass]:
        """The classes named, and the futures that they deliver."""
        classes = self._classes.values()
        if names is None:
            return [contract for contract, _ in classes]
        keys = {self._roster.named(name, f"{self._where}.classes").key for name in names}
        futures = {contract.future for contract, entry in classes if entry.key in keys}
        return [contract for contract, entry in classes if entry.key in keys or contract.code in futures]

    def _place(self, entry: Entry) -> str:
        return f"{self._where}.class.{entry.key}"

    def _rules(self, code: str, day: date, calendar: Calendar) -> Rules:
        """Built when first asked for, and once for all the days between two changes."""
        since = self._dates[bisect_right(self._dates, day) - 1]
        key = code, since, calendar
        if key not in self._built:
            contract, entry = self._classes[code]
            versions = {start: Resolved(entry.layers, start, self._place(entry)) for start in self._dates}
            cycles = filter(None, map(self._shelf.cycle, versions.values()))
            steps = [step for cycle, _ in cycles for step in cycle]
            self._built[key] = Assembly(contract, versions[since], self._shelf, calendar).rules(steps)
        return self._built[key]

    def _build_what_is_configured(self) -> None:
        """So that settings which do not fit together stop the start, and not the first order."""
        # Classes with the same layers stand or fall together.
        samples = {
            tuple(id(layer.terms) for layer in entry.layers): code
            for code, (_, entry) in self._classes.items()
            if entry.configured
        }
        for code in samples.values():
            for day in self._dates:
                self._rules(code, day, Calendar())
