"""The tables that only `coulisse serve` and its clients read."""

from typing import Annotated, Literal

from msgspec import Meta

from coulisse.config.strict import Settings
from coulisse.messages.values import Token


class JournalSettings(Settings, frozen=True):
    """The `[journal]` table."""

    store: Literal["sqlite", "jetstream"] = "sqlite"
    path: Annotated[str, Meta(pattern=r"^[^\x00]+$")] | None = None
    """SQLite's file, `NAME.db` by default. Shard 1 of `desk.db` is `desk.shard1.db`."""
    stream: Token | None = None
    """What JetStream's streams are named after. The default is the deployment's name."""
    replicas: Annotated[int, Meta(ge=1, le=5)] | None = None
    """Copies of a new JetStream journal. The default is 3 in a cluster, else 1."""
    lease_seconds: Annotated[float, Meta(ge=0.5, le=600)] = 2.5
    """How long a JetStream leader may be silent before a standby takes over."""
    snapshot_events: Annotated[int, Meta(ge=1)] = 20_000
    """The events between two snapshots. A large state stretches it, in proportion to its size."""


class ServiceSettings(Settings, frozen=True):
    """The `[service]` table."""

    queue_size: Annotated[int, Meta(ge=10, le=10_000_000)] = 10_000
    """The inputs that may wait in each lane. Under `--clock messages`, the market's takes ten times more."""
    drain_seconds: Annotated[float, Meta(gt=0, le=3600)] = 20
    """How long a clean stop may take."""
    metrics_host: str = "127.0.0.1"
    metrics_port: Annotated[int, Meta(ge=0, le=65_535)] | None = None
    """Shard 0's port for `/health` and `/metrics`; shard I adds I, and 0 takes any free port.

    The default is 9464, or any free port if that one is taken.
    """
