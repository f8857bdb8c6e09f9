"""Where a rule comes from, and how far it can be trusted."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from coulisse.messages.values import Status
from coulisse.rules.fields import check_type

_WEAKNESS = {"published": 0, "reported": 1, "assumed": 2}


class Provenance(Struct, frozen=True, forbid_unknown_fields=True):
    """`published` is stated in the exchange's documents, `reported` was read elsewhere, `assumed` is ours."""

    source: str
    """The document, as a refusal should cite it."""
    status: Status
    since: date | None = None
    """The day from which the rule holds."""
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

    def __post_init__(self) -> None:
        check_type("value", Decimal, self.value)


def weakest(*statuses: Status) -> Status:
    """The status of an answer that used figures of these statuses."""
    return max(statuses, key=_WEAKNESS.__getitem__)


def combined(main: Provenance, *others: Provenance) -> Provenance:
    """The provenance of a rule made of several figures: the main one's source, and what weakens it."""
    parts = (main, *others)
    status = weakest(*(part.status for part in parts))
    weak = [part for part in parts if part.status == status]
    texts = list(dict.fromkeys(part.source for part in (main, *weak)))
    # A reading of a document starts with the document's name, which is then not said twice.
    fullest = [text for text in texts if not any(t != text and t.startswith(text) for t in texts)]
    since = max((part.since for part in parts if part.since), default=None)
    return Provenance("; ".join(fullest), status, since, weak[0].setting)
