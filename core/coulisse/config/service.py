"""The tables that only `coulisse serve` and its clients read."""

from typing import Literal

from coulisse.config.strict import Settings


class JournalSettings(Settings, frozen=True):
    """The `[journal]` table."""

    store: Literal["sqlite", "jetstream"] = "sqlite"
    path: str | None = None


class ServiceSettings(Settings, frozen=True):
    """The `[service]` table."""
