"""Turning `[nats]` settings into what nats-py needs to prove who we are. No error quotes a secret."""

import os
import re
import ssl
from typing import Any

import nkeys
from nats.aio.client import RawCredentials

from coulisse.config.nats import ENVIRONMENT_PREFIX, INBOX, NatsSettings
from coulisse.config.secrets import read_secret
from coulisse.errors import ConfigError


def access_options(settings: NatsSettings) -> dict[str, Any]:
    """The arguments of `nats.connect` for identity, TLS and the inbox."""
    return {**_identity(settings), **_tls(settings), "inbox_prefix": _inbox_prefix(settings)}


def _identity(settings: NatsSettings) -> dict[str, Any]:
    password = settings.password or _read("password_file", settings.password_file)
    token = settings.token or _read("token_file", settings.token_file)
    ways: dict[str, dict[str, Any]] = {}
    if password or settings.user:
        if not (password and settings.user):
            raise ConfigError(
                "`nats.user` and a password go together: set `password_file`, "
                f"or {ENVIRONMENT_PREFIX}USER and {ENVIRONMENT_PREFIX}PASSWORD"
            )
        ways["user"] = {"user": settings.user, "password": password}
    if token:
        ways["token"] = {"token": token}
    if text := _read("credentials_file", settings.credentials_file):
        ways["credentials_file"] = {"user_credentials": _credentials(text)}
    if text := _read("nkey_file", settings.nkey_file):
        ways["nkey_file"] = {"nkeys_seed_str": _seed("nkey_file", text)}
    if len(ways) > 1:
        raise ConfigError(f"`nats` has several ways to sign in ({', '.join(ways)}); keep one")
    return next(iter(ways.values()), {})


def _read(key: str, path: str | None) -> str | None:
    return None if path is None else read_secret(path, f"nats.{key}").strip()


def _seed(key: str, text: str) -> str:
    found = re.search(r"^SU[A-Z2-7]{56}(?=\s*$)", text, re.MULTILINE)
    try:
        nkeys.from_seed(bytearray(found[0] if found else "", "ascii"))
    except (nkeys.NkeysError, ValueError, IndexError):
        found = None
    if found is None:
        raise ConfigError(f"`nats.{key}` holds no user's seed (58 characters that begin with SU)")
    return found[0]


def _credentials(text: str) -> RawCredentials:
    """The file, checked and laid out afresh: nats-py spins for ever on one that has no JWT."""
    jwt = re.search(r"BEGIN NATS USER JWT-+\s+([\w.=-]+)", text)
    if jwt is None:
        raise ConfigError("`nats.credentials_file` holds no user's JWT; for a seed alone, use `nkey_file`")
    seed = _seed("credentials_file", text)
    return RawCredentials(f"BEGIN NATS USER JWT\n{jwt[1]}\nBEGIN USER NKEY SEED\n{seed}\n")


def _tls(settings: NatsSettings) -> dict[str, Any]:
    if not (settings.tls_ca_file or settings.tls_cert_file or settings.tls_key_file or settings.tls_hostname):
        return {}
    if settings.tls_key_file and not settings.tls_cert_file:
        raise ConfigError("`nats.tls_key_file` needs `tls_cert_file`")
    files = (settings.tls_ca_file, settings.tls_cert_file, settings.tls_key_file)
    authority, certificate, key = (path and os.path.expanduser(path) for path in files)  # noqa: PTH111
    keys = "`nats.tls_ca_file`"
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            keys = "`nats.tls_cert_file` and `tls_key_file`"
            # With no password, OpenSSL would wait at the terminal for an encrypted key's.
            context.load_cert_chain(certificate, key, password="")
    except (OSError, ValueError) as error:
        raise ConfigError(f"{keys} cannot be used: {getattr(error, 'strerror', error)}") from None
    return {"tls": context, "tls_hostname": settings.tls_hostname}


def _inbox_prefix(settings: NatsSettings) -> str:
    if settings.inbox_prefix:
        return settings.inbox_prefix
    # In a URL, a name with no password is a token, and so a secret.
    in_url = re.match(r"(?:[a-z]+://)?([^:@/]+):[^/]*@", settings.urls[0])
    user = settings.user or (in_url[1] if in_url else "")
    return f"{INBOX}.{user}" if re.fullmatch(r"[^\s.*>]+", user) else INBOX
