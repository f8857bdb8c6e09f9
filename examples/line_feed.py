"""A market data feed: lines of `SYMBOL PRICE` from a TCP server become `price` messages."""

import asyncio

from coulisse.api import Bus, CoulisseError, Plugin, Settings, Task, hookimpl


class FeedSettings(Settings, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    port: int


class LineFeed(Plugin):
    api_version = 1
    settings_type = FeedSettings
    settings: FeedSettings

    @hookimpl
    def coulisse_tasks(self) -> list[Task]:
        return [self.read]

    async def read(self, bus: Bus) -> None:
        reader, writer = await asyncio.open_connection(self.settings.host, self.settings.port)
        try:
            async for line in reader:
                symbol, _, price = line.decode(errors="replace").strip().partition(" ")
                # The bus checks the message, and keeps only the underlyings of its own shard.
                await bus.publish({"type": "price", "symbol": symbol, "price": price})
        finally:
            writer.close()
        # A task that raises is started again after a pause, so this is all that reconnecting takes.
        raise CoulisseError("the feed closed its connection")
