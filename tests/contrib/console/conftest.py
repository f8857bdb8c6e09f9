"""A real engine and bus with the console on a free port, and a real Chromium."""

import asyncio
import shutil
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from typing import Any

import aiohttp
import pytest
from playwright.async_api import async_playwright, expect

from coulisse.bus import LocalBus
from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.plugins.host import Host

TOKEN = "a-token-for-the-tests"
TIMEOUT_SECONDS = 30
QUIET_CHROMIUM = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
MORNING = [
    {"type": "clock", "ts": "2026-03-02T10:00:00"},
    {"type": "price", "symbol": "CAC40", "price": "8002.4"},
    {"type": "fair_value", "instrument": "1PX-202603-P-8000", "price": "50"},
    {"type": "trade", "instrument": "FCE-202603", "price": "8000", "qty": 1},
]


class Served:
    """One shard and its console. `asked` notes the queries that reach the bus."""

    def __init__(
        self, session: aiohttp.ClientSession, shard: int, shards: int, settings: dict[str, Any]
    ) -> None:
        console = {"port": 0, "refresh_seconds": 0.1, **settings}
        plugins = {"index_futures": {}, "cac40_weeklies": {}, "console": console}
        host = Host(load_config({"name": "desk", "plugins": plugins}))
        self.bus = LocalBus(Engine(host, shard=shard, shards=shards))
        self.console = host.plugins["console"]
        self.session = session
        self.token = TOKEN
        self.asked: list[Any] = []
        self.send = self.bus.request
        self.running = AsyncExitStack()
        self.bus.request = self._noted

    async def _noted(self, message):
        self.asked.append(message)
        return await self.send(message)

    async def start(self) -> None:
        await self.running.enter_async_context(self.bus)
        async with asyncio.timeout(TIMEOUT_SECONDS):
            while self.console.url is None:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        self.url = self.console.url.partition("#")[0]
        self.port = int(self.url.rstrip("/").rpartition(":")[2])

    async def order(self, id: str, price: str, **fields: Any):
        order = {"account": "A", "instrument": "FCE-202603", "side": "buy", "qty": 1, **fields}
        return await self.send({"type": "order.new", "id": id, "price": price, **order})

    async def post(self, path: str, body: Any, **headers: str) -> aiohttp.ClientResponse:
        headers = {"Authorization": f"Bearer {self.token}"} | {
            k.replace("_", "-"): v for k, v in headers.items()
        }
        data = {"data": body} if isinstance(body, bytes) else {"json": body}
        response = await self.session.post(self.url + path, headers=headers, **data)
        await response.read()
        return response

    async def frame(self, **view: Any) -> dict[str, Any]:
        response = await self.post("api/frame", view)
        assert response.status == 200, await response.text()
        return await response.json()

    async def part(self, name: str, until=lambda part: True, **view: Any) -> Any:
        """A part of the frame, once it meets the condition: answers are shared, so they may lag."""
        async with asyncio.timeout(TIMEOUT_SECONDS):
            while True:
                part = (await self.frame(wait=True, **view))["parts"].get(name)
                if part is not None and until(part):
                    return part


@pytest.fixture
def free_port():
    def find(run: int = 1) -> int:
        """The first of `run` free ports in a row."""
        while True:
            sockets = [socket.socket() for _ in range(run)]
            try:
                sockets[0].bind(("127.0.0.1", 0))
                first = sockets[0].getsockname()[1]
                for offset in range(1, run):
                    sockets[offset].bind(("127.0.0.1", first + offset))
                return first
            except (OSError, OverflowError):
                continue
            finally:
                for one in sockets:
                    one.close()

    return find


@pytest.fixture
async def serve(monkeypatch) -> AsyncIterator[Any]:
    monkeypatch.setenv("COULISSE_CONSOLE_TOKEN", TOKEN)
    async with AsyncExitStack() as stack:
        session = await stack.enter_async_context(aiohttp.ClientSession())

        async def start(shard=0, shards=1, market=MORNING, **settings) -> Served:
            served = Served(session, shard, shards, settings)
            stack.push_async_callback(served.running.aclose)
            await served.start()
            for message in market:
                await served.send(message)
            return served

        yield start


@pytest.fixture
async def desk(serve) -> Served:
    return await serve()


@pytest.fixture
async def page():
    """A page that fails the test if a script raises, the policy blocks anything, or it leaves loopback."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "The console's tests need `chromium` on PATH"
    expect.set_options(timeout=TIMEOUT_SECONDS * 1000)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = await browser.new_page(viewport={"width": 1440, "height": 860}, timezone_id="Asia/Tokyo")
        faults, urls = [], []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "console", lambda m: m.type == "error" and "load resource" not in m.text and faults.append(m.text)
        )
        page.on("request", lambda request: urls.append(request.url))
        yield page
        await browser.close()
    assert faults == []
    assert [url for url in urls if not url.startswith("http://127.0.0.1:")] == []
