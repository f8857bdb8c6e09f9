"""The shared tables of a plugin, in the version in force on a day."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Generic, TypeVar

from msgspec import Struct, structs

from coulisse.errors import ConfigError
from coulisse.products.layers import CONFIGURATION, Author, Resolved
from coulisse.products.tables import LimitRow, Tables, Version
from coulisse.products.terms import Cell
from coulisse.rules.bands import BandedTable
from coulisse.rules.cycles import Step, parse_cycle
from coulisse.rules.ladders import LadderRow, Scale, StrikePolicy
from coulisse.rules.provenance import Figure, Provenance, combined

V = TypeVar("V", bound=Version)


class Edition(Struct, Generic[V], frozen=True):
    version: V
    author: Author
    provenance: Provenance


def _editions(
    shipped: Mapping[str, Sequence[V]], configured: Mapping[str, Sequence[V]], author: Author, where: str
) -> dict[str, list[Edition[V]]]:
    """Each table's versions, the configuration's last so that they outrank the product file's."""
    editions: dict[str, list[Edition[V]]] = {}
    for tables, writer in ((shipped, author), (configured, CONFIGURATION)):
        for name, versions in tables.items():
            for version in sorted(versions, key=lambda version: version.since or date.min):
                cited = writer.cite(version.source, version, version.since)
                provenance = structs.replace(cited, setting=f"{where}.{name}")
                editions.setdefault(name, []).append(Edition(version, writer, provenance))
    return editions


def _in_force(tables: Mapping[str, list[Edition[V]]], key: str, resolved: Resolved) -> list[Edition[V]]:
    """The versions so far of the table that the class's `key` names, the newest first."""
    first, *later = tables[getattr(resolved.terms, key)]
    return [*(e for e in reversed(later) if (e.version.since or date.min) <= resolved.day), first]


def figure(amount: Decimal | Cell, provenance: Provenance, author: Author) -> Figure:
    if isinstance(amount, Cell):
        return Figure(amount.value, author.within(provenance, amount))
    return Figure(amount, provenance)


class Shelf:
    """The product file's tables, with the versions and tables that the configuration adds."""

    def __init__(self, shipped: Tables, configured: Tables, author: Author, where: str) -> None:
        self.groups = _editions(shipped.groups, configured.groups, author, f"{where}.groups")
        self.strikes = _editions(shipped.strikes, configured.strikes, author, f"{where}.strikes")
        self.limits = _editions(shipped.limits, configured.limits, author, f"{where}.limits")
        self.dates = {
            edition.version.since
            for tables in (self.groups, self.strikes, self.limits)
            for editions in tables.values()
            for edition in editions
            if edition.version.since
        }

    def cycle(self, resolved: Resolved) -> tuple[tuple[Step, ...], Provenance] | None:
        """The class's own cycle or its group's."""
        if resolved.terms.cycle:
            return parse_cycle(resolved.terms.cycle), resolved.provenance("cycle")
        if resolved.terms.group is None:
            return None
        edition = _in_force(self.groups, "group", resolved)[0]
        return parse_cycle(edition.version.cycle), combined(edition.provenance, resolved.provenance("group"))

    def policy(self, resolved: Resolved) -> StrikePolicy:
        edition = _in_force(self.strikes, "strikes", resolved)[0]
        table, chosen = edition.version, resolved.provenance("strikes")
        rows = [
            LadderRow(
                [
                    (Scale(table.bands_from, table.scales[name]), count)
                    for name, count in row.each_side.items()
                ],
                combined(edition.author.within(edition.provenance, row), chosen),
                row.days,
                row.months,
            )
            for row in table.rows
        ]
        return StrikePolicy(rows, table.spacing)

    def bands(self, resolved: Resolved) -> BandedTable:
        category = resolved.terms.category
        editions = _in_force(self.limits, "limits", resolved)
        heading = next(filter(None, (edition.version.heading for edition in editions)), resolved.terms.limits)
        chosen = resolved.provenance("limits", "category")
        for edition in editions:
            if rows := [row for row in edition.version.rows if row.category == category]:
                return BandedTable(
                    f"{heading}, category {category}" if category else f"{heading}",
                    [row.months for row in rows if row.months],
                    [(row.up_to, _cells(row, edition, chosen)) for row in rows],
                )
        known = sorted({row.category for edition in editions for row in edition.version.rows if row.category})
        problem = f"has no category {category}" if category else "needs a category"
        choices = f"it has {', '.join(map(str, known))}" if known else "it has no categories"
        raise ConfigError(
            f"`{resolved.setting('category')}`: the table `{resolved.terms.limits}` {problem}; {choices}"
        )


def _cells(row: LimitRow, edition: Edition[V], chosen: Provenance) -> list[Figure]:
    provenance = edition.author.within(edition.provenance, row)
    cells = (figure(amount, provenance, edition.author) for amount in row.each_side)
    return [Figure(cell.value, combined(cell.provenance, chosen)) for cell in cells]
