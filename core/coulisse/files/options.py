"""What a file cannot tell about itself."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

import msgspec

from coulisse.config.strict import Settings, convert_table
from coulisse.errors import ConfigError, nearest
from coulisse.files.vocabulary import ROLES
from coulisse.messages.values import check_positive, check_year

KindName = Literal[
    "series", "positions", "dividends", "rates", "prices", "closes", "chain", "trades", "messages", "fills",
    "orders", "review",
]  # fmt: skip
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
_CHOICES = {"kind": get_args(KindName), "dates": get_args(DateOrder), "decimal": get_args(DecimalMark)}


class FileOptions(Settings, frozen=True):
    """Each field is the command-line option of the same name. What a file says itself outranks it."""

    symbol: str | None = None
    on: datetime | None = None
    """The day of rows that have none. Midnight with no offset stands for the day alone."""
    spot: Decimal | None = None
    timezone: str | None = None
    account: str | None = None
    kind: KindName | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    columns: dict[str, str] = {}
    """A role's header, where it is not a usual one. An empty header leaves the role out."""
    accounts: dict[str, str] = {}
    """Our name for an account that the file names otherwise."""

    def __post_init__(self) -> None:
        try:
            check_positive("spot", self.spot)
            check_year("on", self.on)
        except ValueError as error:
            raise ConfigError(str(error)) from None
        if self.timezone is not None:
            zone_named(self.timezone)
        for role in self.columns.keys() - ROLES:
            raise ConfigError(f"--column: no role {role!r}; the nearest is `{nearest(role, ROLES)}`")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Options from text or Python values, checked. None means that an option is not given."""
        values = {name: value for name, value in given.items() if value is not None}
        for name, choices in _CHOICES.items():
            if values.get(name, choices[0]) not in choices:
                raise ConfigError(f"--{name} must be one of {', '.join(choices)}, not {values[name]!r}")
        if isinstance(on := values.get("on"), str | date):
            try:
                values["on"] = datetime.fromisoformat(str(on))
            except ValueError:
                raise ConfigError(f"--on takes a day such as 2026-03-02, not {on!r}") from None
        if "spot" in values:
            try:
                values["spot"] = msgspec.convert(str(values["spot"]), Decimal)
            except msgspec.ValidationError:
                raise ConfigError(f"--spot takes a price such as 8042.19, not {values['spot']!r}") from None
        return convert_table(values, cls)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name)
    except (KeyError, ValueError, OSError):
        raise ConfigError(f"--timezone takes a name such as UTC or Europe/London, not {name!r}") from None
