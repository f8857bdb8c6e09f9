"""The plugin: it hands the bus one task, which serves the page."""

import asyncio
import secrets
import sys

from coulisse.api import Bus, Plugin, Task, hookimpl
from coulisse_console.secret import configured_token
from coulisse_console.settings import ConsoleSettings


class Console(Plugin):
    """Serves the page for as long as this process leads its shard."""

    api_version = 1
    settings_type = ConsoleSettings
    settings: ConsoleSettings

    def __init__(self, settings: ConsoleSettings) -> None:
        super().__init__(settings)
        self.url: str | None = None
        """The page's address while it is served. A generated token is in it; a configured one is not."""
        self.announces = True
        """Whether it prints an address that has a generated token. The demo prints its own."""
        self._generated = secrets.token_urlsafe(24)
        self._shown: str | None = None

    @hookimpl
    def coulisse_tasks(self) -> list[Task]:
        from coulisse_console.server import serving  # late, as aiohttp is slow to import

        configured = configured_token(self.settings.token_file)

        async def serve(bus: Bus) -> None:
            async with serving(bus, self.settings, configured or self._generated) as address:
                self.url = address if configured else f"{address}#token={self._generated}"
                if self.announces and not configured and self._shown != self.url:
                    # Not through the logger, whose lines are often shipped elsewhere.
                    print(f"Console: {self.url}", file=sys.stderr, flush=True)
                    self._shown = self.url
                try:
                    await asyncio.Future()
                finally:
                    self.url = None

        return [serve]
