"""Instrument ids: `FCE-202606`, `DY1-201706-C-52.5`, `DY1-201706-C-50.22-V1`."""

import re
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from coulisse.errors import InvalidMessage
from coulisse.messages.values import Right, plain

CLASS_CODE = "[A-Z0-9_]{1,24}"
_ID = re.compile(
    rf"({CLASS_CODE})-((?:199\d|20\d\d)(?:0[1-9]|1[0-2]))"
    r"(?:-([CP])-(\d{1,9}(?:\.\d{1,12})?))?(?:-V([1-9]\d{0,2}))?",
    re.ASCII | re.IGNORECASE,
)


class Instrument(Struct, frozen=True, gc=False):
    """A future, or an option if it has a right and a strike. `str()` gives its id."""

    code: str
    month: str
    right: Right | None = None
    strike: Decimal | None = None
    version: int = 0

    def __str__(self) -> str:
        option = "" if self.strike is None else f"-{self.right}-{plain(self.strike):f}"
        version = f"-V{self.version}" if self.version else ""
        return f"{self.code}-{self.month}{option}{version}"


def class_of(text: str) -> str:
    """The class that an id begins with, whether or not the rest is well formed."""
    return text.partition("-")[0]


@lru_cache(maxsize=8192)
def parse_instrument(text: str) -> Instrument:
    """Read an id in any letter case, or raise `InvalidMessage`."""
    found = _ID.fullmatch(text)
    if found is None or (found[4] and not Decimal(found[4])):
        raise InvalidMessage(
            f"{text[:80]!r} is not an instrument: write CLASS-YYYYMM for a future, "
            "and CLASS-YYYYMM-C-STRIKE or CLASS-YYYYMM-P-STRIKE for an option"
        )
    code, month, right, strike, version = found.groups()
    if right is None:
        return Instrument(code.upper(), month, version=int(version or 0))
    kind: Right = "C" if right in "Cc" else "P"
    return Instrument(code.upper(), month, kind, plain(Decimal(strike)), int(version or 0))
