"""The web server. A page pulls each frame, so nothing is ever queued for a browser that is slow."""

import asyncio
import ipaddress
import logging
import os
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import msgspec
import structlog
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from coulisse.api import Bus, ConfigError, CoulisseError, encode, events, inputs
from coulisse_console.board import Board
from coulisse_console.guard import add_headers, guard
from coulisse_console.panels import View
from coulisse_console.settings import ConsoleSettings

Control = inputs.Kill | inputs.Resume | inputs.ClearAlert
MAX_PAGES = 32
TURN_SECONDS = 0.005
MAX_REQUEST_BYTES = 8192
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Routes:
    def __init__(self, bus: Bus, settings: ConsoleSettings, board: Board) -> None:
        self._bus = bus
        self._settings = settings
        self._board = board
        self._pages = 0
        self._turn = asyncio.Lock()
        folder = files("coulisse_console") / "static"
        self._files = {
            f.name: f.read_bytes() for f in folder.iterdir() if PurePath(f.name).suffix in MEDIA_TYPES
        }

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            raise web.HTTPNotFound
        media_type = MEDIA_TYPES[PurePath(name).suffix]
        return web.Response(body=self._files[name], content_type=media_type, charset="utf-8")

    async def frame(self, request: web.Request) -> web.Response:
        view = await _decoded(request, View)
        if self._pages >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text=f"The console serves {MAX_PAGES} pages at a time.")
        self._pages += 1
        try:
            if view.wait:
                # Every page wakes on the same beat, and so shares the others' answers.
                beat = self._settings.refresh_seconds
                await asyncio.sleep(beat - time.monotonic() % beat)
            async with self._turn:  # spaced out, so that orders pass between one page and the next
                await asyncio.sleep(TURN_SECONDS)
            return _json(await self._board.frame(view))
        finally:
            self._pages -= 1

    async def control(self, request: web.Request) -> web.Response:
        if self._settings.read_only:
            raise web.HTTPForbidden(text="This console is read-only.")
        message: Control = await _decoded(request, Control)
        if message.ts is not None:
            raise web.HTTPBadRequest(text="The console cannot move the clock, so leave out `ts`.")
        structlog.get_logger().warning("console control", input=encode(message).decode(), peer=request.remote)
        answer = await self._bus.request(message)
        if isinstance(answer, events.MessageInvalid):
            raise web.HTTPBadRequest(text=answer.text)
        return _json(answer)


@asynccontextmanager
async def serving(bus: Bus, settings: ConsoleSettings, token: str) -> AsyncIterator[str]:
    """Serve the page, and give its address."""
    board = Board(bus, settings)
    routes = Routes(bus, settings, board)
    app = web.Application(middlewares=[guard(settings, token), _stopping], client_max_size=MAX_REQUEST_BYTES)
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/{name:[^/]*}", routes.file)
    app.router.add_post("/api/frame", routes.frame)
    app.router.add_post("/api/control", routes.control)
    runner = web.AppRunner(app, access_log=None, logger=_error_log(), shutdown_timeout=0.1)
    stop_listening = bus.listen(board.history.note)
    try:
        await runner.setup()
        yield await _bind(runner, settings.host, settings.port_of(bus.shard))
    finally:
        stop_listening()
        board.close()
        await runner.cleanup()


async def _bind(runner: web.AppRunner, host: str, port: int) -> str:
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)
        raise ConfigError(
            f"The console cannot listen on {host}, port {port}: {cause}. "
            "Set `host` or `port` in `[plugins.console]`"
        ) from None
    bound, port = runner.addresses[0][:2]
    address = ipaddress.ip_address(bound)
    if address.is_unspecified:
        bound = "127.0.0.1" if address.version == 4 else "::1"
    url = f"http://[{bound}]:{port}/" if address.version == 6 else f"http://{bound}:{port}/"
    structlog.get_logger().info("console listening", url=url)
    if not address.is_loopback:
        structlog.get_logger().warning("the console is open to the network without TLS", host=host)
    return url


@web.middleware
async def _stopping(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except CoulisseError as error:
        raise web.HTTPServiceUnavailable(text=f"{error}.") from None


def _error_log() -> logging.Logger:
    logger = logging.getLogger(__name__)
    logger.addFilter(_is_our_fault)
    return logger


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request is not logged, since its error quotes the headers, and so maybe the token."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError))


async def _decoded(request: web.Request, kind: Any) -> Any:
    try:
        return msgspec.json.decode(await request.read(), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        text = str(error)[:200]
        if "$.account" in text:
            text = "An account has 1 to 64 characters, and no space, `.`, `*` or `>`."
        raise web.HTTPBadRequest(text=text) from None


def _json(value: object) -> web.Response:
    return web.Response(body=encode(value), content_type="application/json")
