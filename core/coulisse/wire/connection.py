"""A connection to NATS that fails quickly at first, and never gives up afterwards."""

import contextlib
import ssl
from collections.abc import Callable
from typing import Any

from nats import errors
from nats.aio.client import Client, Srv
from nats.aio.transport import TcpTransport

from coulisse.config.nats import ENVIRONMENT_PREFIX, NatsSettings
from coulisse.errors import ConfigError
from coulisse.wire.credentials import access_options

RECONNECT_WAIT_SECONDS = 0.2
PING_SECONDS = 2
"""A server that misses `MISSED_PINGS` of these is left for another; nats-py's default takes minutes."""
MISSED_PINGS = 3
_HUNG_UP = (ConnectionResetError, ConnectionAbortedError, BrokenPipeError, errors.UnexpectedEOF)


class CannotConnect(ConfigError):
    """No server could be reached, or it refused us."""


class _AnyLoopClient(Client):
    """asyncio ignores a write to a socket that has just closed, and nats-py counts on that: its reader
    finds the loss, and reconnects. uvloop raises instead, which can end the very task that reconnects.
    """

    async def _connect_to_server(self, s: Srv) -> None:
        await super()._connect_to_server(s)
        if isinstance(transport := self._transport, TcpTransport):
            for name in ("write", "writelines"):
                setattr(transport, name, _ignoring_closed(getattr(transport, name)))


def _ignoring_closed(write: Callable[[Any], None]) -> Callable[[Any], None]:
    def tolerant(payload: Any) -> None:
        with contextlib.suppress(RuntimeError):
            write(payload)

    return tolerant


async def connect(
    settings: NatsSettings,
    *,
    name: str = "coulisse",
    on_error: Callable[[Exception], None] | None = None,
    on_disconnect: Callable[[], None] | None = None,
    on_reconnect: Callable[[], None] | None = None,
    on_close: Callable[[], None] | None = None,
    **options: Any,
) -> Client:
    """A connected nats-py client, or `CannotConnect`. The environment outranks `settings`.

    The callbacks run once it is connected. `on_error` hears of dropped messages (`SlowConsumerError`),
    refused subjects and failed attempts to reconnect. `on_close` follows `close`, and also the one end
    that reconnecting cannot mend: the server revoking this user. `options` go to `nats.connect`.
    """
    settings = settings.with_environment()
    client = _AnyLoopClient()
    failures: list[Exception] = []
    connected = False

    async def failed(error: Exception) -> None:
        if not connected:
            failures.append(error)
        elif on_error:
            on_error(error)

    def once_connected(callback: Callable[[], None] | None) -> Any:
        async def call() -> None:
            if connected and callback:
                callback()

        return call

    arguments = {
        "name": name,
        "error_cb": failed,
        "disconnected_cb": once_connected(on_disconnect),
        "reconnected_cb": once_connected(on_reconnect),
        "closed_cb": once_connected(on_close),
        "max_reconnect_attempts": 1,
        "reconnect_time_wait": RECONNECT_WAIT_SECONDS,
        "ping_interval": PING_SECONDS,
        "max_outstanding_pings": MISSED_PINGS,
    }
    try:
        await client.connect(settings.urls, **arguments | access_options(settings) | options)
    except (errors.Error, OSError, ValueError) as error:
        with contextlib.suppress(errors.Error, OSError):
            await client.close()
        raise CannotConnect(_explain(settings, failures or [error])) from None
    # nats-py has one limit for the first connection and the later ones, so it is lifted only now.
    client.options["max_reconnect_attempts"] = -1
    connected = True
    return client


def _explain(settings: NatsSettings, failures: list[Exception]) -> str:
    server = f"The NATS server at {settings.servers}"
    for failure in failures:
        if "authorization violation" in str(failure).lower():
            return (
                f"{server} refused the credentials. Give `user` and `password_file`, `token_file`, "
                f"`credentials_file` or `nkey_file` in `[nats]`, or the same as {ENVIRONMENT_PREFIX}USER "
                "and so on"
            )
        if isinstance(failure, ssl.SSLCertVerificationError):
            return (
                f"{server} has a certificate that cannot be trusted ({failure.verify_message}). "
                "Check `tls_ca_file` and `tls_hostname` in `[nats]`"
            )
        if isinstance(failure, ssl.SSLError):
            return f"{server} refused TLS ({failure.reason}). Check `tls_cert_file` and `tls_key_file`"
        if isinstance(failure, errors.SecureConnWantedError):
            return f"{server} offers no TLS, which `[nats]` asks for. No credentials were sent"
        # TLS 1.3 refuses a client's certificate after the handshake, so the reason may be lost.
        if settings.tls_ca_file and isinstance(failure, _HUNG_UP):
            return f"{server} hung up after the TLS handshake. Check `tls_cert_file` and `tls_key_file`"
        if isinstance(failure, errors.Error):
            return f"{server} did not take the connection: {str(failure).removeprefix('nats: ')}"
    return (
        f"No NATS server answers at {settings.servers}. Start one with `nats-server -js -a 127.0.0.1` "
        "(install it with `apt install nats-server`, which puts it in /usr/sbin, or `brew install "
        f"nats-server`), or name yours with `url` in `[nats]` or {ENVIRONMENT_PREFIX}URL"
    )
