"""The `[nats]` table: where the server is, and how to prove who we are."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlsplit

from msgspec import structs

from coulisse.config.strict import Settings
from coulisse.errors import ConfigError

ENVIRONMENT_PREFIX = "COULISSE_NATS_"
INBOX = "_INBOX"
_SECRETS = ("password", "token")
_HIDDEN = "***"


class NatsSettings(Settings, frozen=True):
    """The `[nats]` table. The variable `COULISSE_NATS_KEY` outranks each key."""

    url: str | tuple[str, ...] = "nats://127.0.0.1:4222"
    """One server, or several of a cluster: a list, or text with commas between them."""
    user: str | None = None
    password: str | None = None
    password_file: str | None = None
    token: str | None = None
    token_file: str | None = None
    credentials_file: str | None = None
    """A `.creds` file, with a user's JWT and seed."""
    nkey_file: str | None = None
    """A file with a user's seed alone."""
    tls_ca_file: str | None = None
    """The authority that signed the server's certificate. With any `tls_` key, TLS is required."""
    tls_cert_file: str | None = None
    tls_key_file: str | None = None
    tls_hostname: str | None = None
    """The name in the server's certificate, if it is not the one in `url`."""
    inbox_prefix: str | None = None
    """Where replies come. The default is `_INBOX.USER`, or `_INBOX` with no `user`."""

    def __post_init__(self) -> None:
        if not self.urls or not all(map(_is_server_url, self.urls)):
            # The text is left out: in a malformed URL there is no telling which part is the password.
            raise ValueError("`url` must look like nats://HOST:PORT, or begin with tls://, ws:// or wss://")
        for secret in _SECRETS:
            if getattr(self, secret) is not None and getattr(self, f"{secret}_file") is not None:
                raise ValueError(f"give `{secret}` or `{secret}_file`, not both")
        if self.inbox_prefix is not None and not re.fullmatch(rf"{INBOX}(\.[^\s.*>]+)*", self.inbox_prefix):
            raise ValueError(f"`inbox_prefix` must be `{INBOX}.NAME`, since the service replies nowhere else")

    @property
    def urls(self) -> list[str]:
        """Each server's URL. It may hold a password, so show `servers` instead."""
        if not isinstance(self.url, str):
            return list(self.url)
        return re.split(r"\s*,\s*(?=[a-z]+://)", self.url.strip())

    @property
    def servers(self) -> str:
        """The URLs without their credentials, for a message or a log."""
        return ", ".join(re.sub(r"(^|(?<=://))(?![a-z]+://).*@", "", url) for url in self.urls)

    def with_environment(self, environment: Mapping[str, str] = os.environ) -> "NatsSettings":
        """These settings, with those that the environment gives in their place."""
        variables = {key: environment.get(ENVIRONMENT_PREFIX + key.upper()) for key in self.__struct_fields__}
        given: dict[str, Any] = {key: value for key, value in variables.items() if value}
        for secret in _SECRETS:
            if given.keys() & {secret, f"{secret}_file"}:
                given = {secret: None, f"{secret}_file": None} | given
        try:
            return NatsSettings(**structs.asdict(self) | given)
        except ValueError as error:
            raise ConfigError(f"The {ENVIRONMENT_PREFIX}* variables: {error}") from None

    def __rich_repr__(self) -> Iterator[tuple[str, str]]:  # type: ignore[override]
        yield "url", self.servers
        for key, value in structs.asdict(self).items():
            if key != "url" and value is not None:
                yield key, _HIDDEN if key in _SECRETS else value

    def __repr__(self) -> str:
        return f"NatsSettings({', '.join(f'{key}={value!r}' for key, value in self.__rich_repr__())})"


def _is_server_url(url: str) -> bool:
    try:
        parts = urlsplit(url if "://" in url else f"nats://{url}")
        known = parts.scheme in ("nats", "tls", "ws", "wss")
        return known and bool(parts.hostname) and parts.port != 0 and not re.search(r"\s", url)
    except ValueError:
        return False
