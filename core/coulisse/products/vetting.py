"""Checks at start for settings that are well formed, but name nothing or would change nothing."""

from datetime import date

from coulisse.errors import ConfigError
from coulisse.products.layers import CONFIGURATION, Resolved, unknown
from coulisse.products.roster import Entry, Roster
from coulisse.products.sheet import ProductSettings, Sheet
from coulisse.products.terms import Terms

_TABLE_KEYS = {"groups": "group", "strikes": "strikes", "limits": "limits"}


def check_tables(roster: Roster, sheet: Sheet, settings: ProductSettings, where: str) -> None:
    """Every table that is named exists, and a misspelt one does not pass for a new table."""
    layers = roster.layers()
    for part, key in _TABLE_KEYS.items():
        shipped, configured = getattr(sheet, part), getattr(settings, part)
        known = {*shipped, *configured}
        naming = [layer for layer in layers if key in layer.values]
        for layer in naming:
            if layer.values[key] not in known:
                error = unknown("name", layer.values[key], f"{layer.where}.{key}", sorted(known))
                raise error if layer.author is CONFIGURATION else ConfigError(f"{layer.author.name}: {error}")
        used = {*shipped, *(layer.values[key] for layer in naming)}
        for name in configured:
            if name not in used:
                raise unknown("and unused table", name, f"{where}.{part}", sorted(used))
    _check_categories(sheet, settings, where)


def _check_categories(sheet: Sheet, settings: ProductSettings, where: str) -> None:
    for name, versions in settings.limits.items():
        first = sheet.limits.get(name, versions)[0]
        by_category = first.rows[0].category is not None
        if any((row.category is not None) != by_category for version in versions for row in version.rows):
            verb = "needs a" if by_category else "takes no"
            raise ConfigError(f"`{where}.limits.{name}`: each row of this table {verb} `category`")


def check_effects(roster: Roster, settings: ProductSettings, where: str) -> None:
    """A setting that names a class must be one that the class has a use for."""
    for key, terms in settings.by_class.items():
        _check_effect(roster.named(key, where), terms, date.min, f"{where}.class.{key}")
    for number, notice in enumerate(settings.notice):
        for name in notice.classes or ():
            _check_effect(roster.named(name, where), notice, notice.since, f"{where}.notice[{number}]")


def _check_effect(entry: Entry, setting: Terms, day: date, where: str) -> None:
    terms = Resolved(entry.layers, day, where).terms
    idle = (
        (terms.weekly or terms.daily, "a weekly or daily", ("group", "cycle", "last_day")),
        (terms.limits is None, "which has a range of its own", ("category",)),
        (terms.kind == "future", "a future", ("strikes", "style", "cutoff", "last_cutoff")),
        (terms.style == "european", "a European option", ("cutoff",)),
        (
            terms.kind == "option" or terms.reference == "theoretical",
            "whose reference is theoretical",
            ("spiking",),
        ),
    )
    for applies, what, keys in idle:
        for key in keys:
            if applies and getattr(setting, key) is not None:
                raise ConfigError(f"`{where}.{key}` has no effect on {entry.key}, {what}")
