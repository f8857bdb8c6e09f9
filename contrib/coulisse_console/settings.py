"""The `[plugins.console]` table."""

from typing import Annotated

from msgspec import Meta

from coulisse.api import ConfigError, Settings

LAST_PORT = 65_535
HostName = Annotated[str, Meta(min_length=1, max_length=253)]


class ConsoleSettings(Settings, frozen=True):
    """Where the page is served, and to whom."""

    host: HostName = "127.0.0.1"
    """The address to listen on."""
    port: Annotated[int, Meta(ge=0, le=LAST_PORT)] = 8620
    """Shard 0's port; shard N listens N above it. With 0, the system picks a free one."""
    token_file: str | None = None
    """A file that holds the token. `COULISSE_CONSOLE_TOKEN` outranks it; with neither, one is generated."""
    allowed_hosts: tuple[HostName, ...] = ()
    """Names by which browsers reach the page, besides `localhost`, `host` and IP addresses."""
    read_only: bool = False
    """Refuse kills, resumes and the clearing of alerts."""
    refresh_seconds: Annotated[float, Meta(ge=0.05, le=5)] = 0.5
    """How often an open page is brought up to date."""

    def __post_init__(self) -> None:
        for name in self.allowed_hosts:
            if not name.replace("-", "").replace(".", "").replace("_", "").isalnum():
                raise ValueError(f"`allowed_hosts` takes names with no scheme, port or `*`, not {name!r}")

    def port_of(self, shard: int) -> int:
        if self.port + shard > LAST_PORT:
            raise ConfigError(f"`plugins.console.port` {self.port} leaves no port for shard {shard}")
        return self.port and self.port + shard
