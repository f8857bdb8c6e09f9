import asyncio
import base64
import json
import os
import subprocess
import traceback

import nkeys
import pytest

from coulisse.config.nats import NatsSettings
from coulisse.errors import ConfigError
from coulisse.wire.connection import CannotConnect, connect
from support.nats import PATIENCE_SECONDS, NatsServer, free_port

SECRET = "hunter2secret"
WRONG = "wrong4secret"


async def round_trip(settings):
    connection = await connect(settings)
    try:
        inbox = connection.new_inbox()
        subscription = await connection.subscribe(inbox)
        await connection.publish(inbox, b"hello")
        assert (await subscription.next_msg(PATIENCE_SECONDS)).data == b"hello"
        return inbox
    finally:
        await connection.close()


async def refusal(settings, kind=CannotConnect):
    """All that a traceback would show."""
    with pytest.raises(kind) as caught:
        await connect(settings)
    return "".join(traceback.format_exception(caught.value))


def saved(folder, name, text):
    (folder / name).write_text(text)
    return str(folder / name)


def new_key(prefix=nkeys.PREFIX_BYTE_USER):
    seed = nkeys.encode_seed(os.urandom(32), prefix)
    return seed.decode(), nkeys.from_seed(bytearray(seed))


@pytest.fixture(scope="module")
def with_password(tmp_path_factory):
    with NatsServer(tmp_path_factory.mktemp("nats"), args=["--user", "ann", "--pass", SECRET]) as server:
        yield server


async def test_a_password_comes_from_a_file_and_the_user_gets_its_own_inbox(with_password, tmp_path):
    file = saved(tmp_path, "password", SECRET + "\r\n")
    inbox = await round_trip(NatsSettings(url=with_password.url, user="ann", password_file=file))
    assert inbox.startswith("_INBOX.ann.")


async def test_the_environment_outranks_the_file(with_password, monkeypatch):
    monkeypatch.setenv("COULISSE_NATS_URL", with_password.url)
    monkeypatch.setenv("COULISSE_NATS_PASSWORD", SECRET)
    unused = f"nats://127.0.0.1:{free_port()}"
    assert await round_trip(NatsSettings(url=unused, user="ann", password_file="no-such-file"))


async def test_a_user_in_the_url_gets_its_own_inbox_too(with_password):
    inbox = await round_trip(NatsSettings(url=f"nats://ann:{SECRET}@127.0.0.1:{with_password.port}"))
    assert inbox.startswith("_INBOX.ann.")


async def test_a_wrong_password_is_named_but_never_shown(with_password, caplog):
    caplog.set_level("DEBUG")
    for settings in (
        NatsSettings(url=with_password.url, user="ann", password=WRONG),
        NatsSettings(url=f"nats://ann:{WRONG}@127.0.0.1:{with_password.port}"),
    ):
        text = await refusal(settings)
        assert "refused the credentials" in text
        assert WRONG not in text + caplog.text + repr(settings) + str(settings)


async def test_a_token_signs_in(tmp_path):
    with NatsServer(tmp_path, args=["--auth", SECRET]) as server:
        assert await round_trip(NatsSettings(url=server.url, token_file=saved(tmp_path, "token", SECRET)))
        text = await refusal(NatsSettings(url=server.url, token=WRONG))
    assert "refused the credentials" in text
    assert WRONG not in text


async def test_an_nkey_signs_in(tmp_path):
    (seed, key), (other, _) = new_key(), new_key()
    config = f"authorization {{ users = [{{ nkey: {key.public_key.decode()} }}] }}"
    with NatsServer(tmp_path, config=config) as server:
        assert await round_trip(NatsSettings(url=server.url, nkey_file=saved(tmp_path, "own", seed + "\n")))
        text = await refusal(NatsSettings(url=server.url, nkey_file=saved(tmp_path, "other", other)))
    assert "refused the credentials" in text
    assert other not in text


def jwt(subject, issuer, kind, **claims):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    names = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    body = json.dumps({**names, "nats": {"type": kind, "version": 2, **claims}}).encode()
    signed = encoded(b'{"typ":"JWT","alg":"ed25519-nkey"}') + b"." + encoded(body)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


async def test_a_credentials_file_signs_in(tmp_path):
    operator, account = new_key(nkeys.PREFIX_BYTE_OPERATOR)[1], new_key(nkeys.PREFIX_BYTE_ACCOUNT)[1]
    seed, user = new_key()
    unlimited = {"subs": -1, "data": -1, "payload": -1}
    account_jwt = jwt(account, operator, "account", limits={**unlimited, "conn": -1, "wildcards": True})
    config = (
        f'operator: "{jwt(operator, operator, "operator")}"\nresolver: MEMORY\n'
        f'resolver_preload: {{ {account.public_key.decode()}: "{account_jwt}" }}'
    )
    text = (
        f"-----BEGIN NATS USER JWT-----\n{jwt(user, account, 'user', **unlimited)}\n"
        f"------END NATS USER JWT------\n\n-----BEGIN USER NKEY SEED-----\n{seed}\n"
        "------END USER NKEY SEED------\n"
    )
    with NatsServer(tmp_path, config=config) as server:
        assert await round_trip(NatsSettings(url=server.url, credentials_file=saved(tmp_path, "creds", text)))
        assert "refused the credentials" in await refusal(NatsSettings(url=server.url))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"user": "ann"}, "go together"),
        ({"user": "ann", "password": SECRET, "token": SECRET}, "several ways"),
        ({"user": "ann", "password_file": SECRET}, "`nats.password_file` cannot be read"),
        ({"nkey_file": "FILE"}, "holds no user's seed"),
        ({"credentials_file": "FILE"}, "holds no user's JWT"),
        ({"tls_ca_file": "FILE"}, "`nats.tls_ca_file` cannot be used"),
        ({"tls_key_file": "FILE"}, "needs `tls_cert_file`"),
    ],
)
async def test_unusable_credentials_are_refused_without_being_quoted(tmp_path, given, words):
    file = saved(tmp_path, "file", SECRET)
    given = {key: file if value == "FILE" else value for key, value in given.items()}
    text = await refusal(NatsSettings(url=f"nats://127.0.0.1:{free_port()}", **given), ConfigError)
    assert words in text
    assert SECRET not in text


async def test_no_server_is_an_error_that_says_how_to_start_one():
    port = free_port()
    text = await refusal(NatsSettings(url=f"nats://ann:{SECRET}@127.0.0.1:{port}"))
    assert f"No NATS server answers at nats://127.0.0.1:{port}" in text
    assert SECRET not in text


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Signed by itself, so it is the server's, the client's and their authority."""
    folder = tmp_path_factory.mktemp("tls")
    files = {"tls_cert_file": str(folder / "cert.pem"), "tls_key_file": str(folder / "key.pem")}
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=tests"
    )
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    outputs = ["-out", files["tls_cert_file"], "-keyout", files["tls_key_file"]]
    subprocess.run([*command.split(), *names, *outputs], check=True, capture_output=True)
    return {**files, "tls_ca_file": files["tls_cert_file"]}


async def test_tls_checks_the_server_and_proves_the_client(tmp_path, certificate):
    cert, key = certificate["tls_cert_file"], certificate["tls_key_file"]
    args = ["--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert]
    with NatsServer(tmp_path, args=args) as server:
        assert await round_trip(NatsSettings(url=server.url, **certificate))
        assert "cannot be trusted" in await refusal(NatsSettings(url=server.url))
        misnamed = NatsSettings(url=server.url, tls_hostname="other.test", **certificate)
        assert "cannot be trusted" in await refusal(misnamed)
        assert "tls_cert_file" in await refusal(NatsSettings(url=server.url, tls_ca_file=cert))


@pytest.mark.parametrize("scheme", ["nats", "tls"])
async def test_a_password_never_goes_in_clear_when_tls_was_asked_for(tmp_path, certificate, scheme):
    asked = {"tls_ca_file": certificate["tls_ca_file"]} if scheme == "nats" else {}
    with NatsServer(tmp_path, args=["-V"]) as server:
        url = f"{scheme}://127.0.0.1:{server.port}"
        assert "TLS" in await refusal(NatsSettings(url=url, user="ann", password=SECRET, **asked))
        assert "CONNECT" not in server.log


async def test_a_connection_comes_back_after_more_failures_than_the_first_is_allowed(tmp_path):
    failures, back = asyncio.Queue(), asyncio.Event()
    with NatsServer(tmp_path) as server:
        connection = await connect(
            NatsSettings(url=server.url), on_error=failures.put_nowait, on_reconnect=back.set
        )
        server.kill()
        async with asyncio.timeout(PATIENCE_SECONDS):
            for _ in range(5):
                await failures.get()
            server.start()
            await back.wait()
        assert connection.is_connected
        await connection.close()


def test_on_uvloop_a_write_to_a_socket_that_has_just_closed_ends_in_a_reconnection(tmp_path):
    uvloop = pytest.importorskip("uvloop")

    async def lose_the_socket_twice(url):
        returns = asyncio.Queue()
        connection = await connect(NatsSettings(url=url), on_reconnect=lambda: returns.put_nowait(True))
        for _ in range(2):
            connection._transport._io_writer.transport.abort()
            await asyncio.sleep(0)
            connection._transport.write(b"PING\r\n")
            connection._transport.writelines([b"PING\r\n"])
            await asyncio.wait_for(returns.get(), PATIENCE_SECONDS)
        await connection.flush(PATIENCE_SECONDS)
        await connection.close()
        return connection.stats["reconnects"]

    with NatsServer(tmp_path) as server:
        assert uvloop.run(lose_the_socket_twice(server.url)) == 2
