"""`/health` and `/metrics`, served from a thread so that they answer even when the engine is busy."""

import contextlib
import socket
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, HTTPServer
from socketserver import TCPServer, ThreadingMixIn
from typing import Any

import structlog

from coulisse.config.service import ServiceSettings
from coulisse.errors import ConfigError
from coulisse.messages.codec import encode
from coulisse.service.vitals import Vitals

DEFAULT_PORT = 9464
MAX_CONNECTIONS = 16

log = structlog.get_logger()


class _Server(ThreadingMixIn, HTTPServer):
    daemon_threads = True

    def __init__(self, host: str, port: int, vitals: Vitals) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.vitals = vitals
        self._places = threading.Semaphore(MAX_CONNECTIONS)
        super().__init__((host, port), _Handler)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's looks its own name up, which can take seconds

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # the caller has gone
                super().finish_request(request, client_address)
        finally:
            self._places.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/health":
            health = self.server.vitals.health()
            self._send(503 if health.problems else 200, "application/json", encode(health) + b"\n")
        elif path == "/metrics":
            from coulisse.service.metrics import CONTENT_TYPE, exposition  # late, to start sooner

            self._send(200, CONTENT_TYPE, exposition(self.server.vitals))
        else:
            self._send(404, "text/plain", b"There are /health and /metrics\n")

    def _send(self, status: int, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """A scrape every few seconds is no news."""


@contextlib.contextmanager
def monitoring(settings: ServiceSettings, vitals: Vitals) -> Iterator[None]:
    with _bind(settings, vitals) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="monitoring", daemon=True).start()
        host = f"[{settings.metrics_host}]" if ":" in settings.metrics_host else settings.metrics_host
        log.info("monitoring", url=f"http://{host}:{server.server_address[1]}")
        try:
            yield
        finally:
            server.shutdown()


def _bind(settings: ServiceSettings, vitals: Vitals) -> _Server:
    host, port = settings.metrics_host, settings.metrics_port
    if port is None:
        with contextlib.suppress(OSError, OverflowError, UnicodeError):
            return _Server(host, DEFAULT_PORT + vitals.shard, vitals)
    port = port + vitals.shard if port else 0
    try:
        return _Server(host, port, vitals)
    except (OSError, OverflowError, UnicodeError) as error:
        raise ConfigError(
            f"Health and metrics cannot be served on {host}:{port} ({error}). "
            "Change `metrics_host` or `metrics_port` in `[service]`, or give `--metrics-port`"
        ) from None
