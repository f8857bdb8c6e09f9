"""Where a rule comes from, and how far it can be trusted."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from coulisse.messages.values import Status

_WEAKNESS = {"published": 0, "reported": 1, "assumed": 2}


class Provenance(Struct, frozen=True, forbid_unknown_fields=True):
    """`published` is stated in the exchange's documents, `reported` was read elsewhere, `assumed` is ours."""

    source: str
    status: Status
    since: date | None = None
    setting: str | None = None
    """The configuration key that changes the rule, for a refusal to name."""

    def __str__(self) -> str:
        if self.status == "published":
            return self.source
        return f"{self.source}; {self.status}" + (f", see `{self.setting}`" if self.setting else "")


class Figure(Struct, frozen=True):
    """One number of a rule, with its own provenance."""

    value: Decimal
    provenance: Provenance


def weakest(*statuses: Status) -> Status:
    """The status of an answer that used figures of these statuses."""
    return max(statuses, key=_WEAKNESS.__getitem__)
