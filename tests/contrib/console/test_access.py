"""Who is answered, where the console listens, and where its token comes from."""

import asyncio
import socket
import subprocess
import sys

import pytest
import structlog

from coulisse.config.deployment import load_config
from coulisse.errors import ConfigError
from coulisse.plugins.host import Host

KILL = {"type": "control.kill"}


async def is_killed(desk) -> bool:
    return (await desk.send({"type": "query.status"})).killed


async def test_data_and_controls_need_the_token(desk):
    for given in ("", "Bearer ", "Bearer wrong", desk.token, f"Bearer {desk.token}x", "Bearer é"):
        assert (await desk.post("api/frame", {}, Authorization=given)).status == 401
        assert (await desk.post("api/control", KILL, Authorization=given)).status == 401
    async with desk.session.get(desk.url + "api/frame") as response:
        assert response.status == 405
    assert desk.asked == []
    assert (await desk.post("api/control", KILL)).status == 200
    assert await is_killed(desk)


async def test_another_site_is_refused_even_with_the_token(desk):
    for headers in (
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{desk.port + 1}"},
        {"Sec_Fetch_Site": "same-site"},
        {"Sec_Fetch_Site": "cross-site"},
    ):
        response = await desk.post("api/control", KILL, **headers)
        assert response.status == 403
        assert "Access-Control-Allow-Origin" not in response.headers
    assert not await is_killed(desk)
    assert (await desk.post("api/frame", {}, Origin=desk.url.rstrip("/"))).status == 200


async def test_only_known_host_names_are_answered(serve):
    desk = await serve(allowed_hosts=["Desk.example"])
    statuses = {"localhost:9": 200, "[::1]:9": 200, "desk.example": 200}
    statuses |= {"rebound.example": 403, "127.0.0.1.example": 403, "localhost.example": 403, "[": 403}
    for name, status in statuses.items():
        assert (await desk.post("api/frame", {}, Host=name)).status == status, name
        async with desk.session.get(desk.url, headers={"Host": name}) as response:
            assert response.status == status, name
    assert (await desk.post("api/frame", {}, Origin="https://desk.example")).status == 200


async def test_every_reply_forbids_foreign_content_and_frames(desk):
    for path, status in (("", 200), ("app.js", 200), ("plugin.py", 404), ("..%2Fplugin.py", 404)):
        async with desk.session.get(desk.url + path) as response:
            policy = response.headers["Content-Security-Policy"]
            assert response.status == status
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"type": "order.new", "id": "1", "account": "A"}, 400, "order.new"),
        ({"type": "control.kill", "account": "a b"}, 400, "no space"),
        ({"type": "control.kill", "account": ""}, 400, "1 to 64"),
        ({"type": "control.kill", "acount": "A"}, 400, "acount"),
        ({"type": "control.kill", "ts": "2030-01-01T00:00:00"}, 400, "clock"),
        (b"{", 400, "truncated"),
        (b" " * 100_000, 413, "size"),
    ],
    ids=["order", "space", "empty", "misspelt", "clock", "json", "large"],
)
async def test_a_bad_control_is_refused_with_its_cause(desk, body, status, cause):
    response = await desk.post("api/control", body)
    assert response.status == status
    assert cause in await response.text()
    assert desk.asked == []


async def test_a_read_only_console_takes_no_control(serve):
    desk = await serve(read_only=True)
    assert (await desk.post("api/control", KILL)).status == 403
    assert not await is_killed(desk)


async def test_a_generated_token_is_shown_once_and_never_logged(serve, monkeypatch, capsys, caplog):
    monkeypatch.delenv("COULISSE_CONSOLE_TOKEN")
    caplog.set_level("DEBUG", "aiohttp")
    with structlog.testing.capture_logs() as logs:
        desk = await serve()
        desk.token = desk.console.url.partition("#token=")[2]
        assert (await desk.post("api/control", KILL)).status == 200
        reader, writer = await asyncio.open_connection("127.0.0.1", desk.port)
        writer.write(f"POST /api/frame HTTP/1.1\r\nAuthorization : Bearer {desk.token}\r\n\r\n".encode())
        assert b" 400 " in await reader.readline()
        writer.close()
    assert len(desk.token) >= 32
    assert desk.url.startswith("http://127.0.0.1:")
    assert capsys.readouterr().err == f"Console: {desk.url}#token={desk.token}\n"
    assert [log["event"] for log in logs] == ["console listening", "console control"]
    assert desk.token not in str(logs) + caplog.text


async def test_a_token_from_a_file_is_never_shown(serve, monkeypatch, tmp_path, capsys):
    monkeypatch.delenv("COULISSE_CONSOLE_TOKEN")
    (tmp_path / "token").write_text("\ufeffsixteen-letters-or-more\r\n", encoding="utf-8")
    desk = await serve(token_file=str(tmp_path / "token"))
    desk.token = "sixteen-letters-or-more"
    assert (await desk.post("api/frame", {})).status == 200
    assert desk.token not in "".join(capsys.readouterr()) + desk.console.url


async def test_a_weak_or_missing_token_stops_the_start(serve, monkeypatch, tmp_path):
    monkeypatch.setenv("COULISSE_CONSOLE_TOKEN", "")
    with pytest.raises(ConfigError, match="COULISSE_CONSOLE_TOKEN must hold 16"):
        await serve()
    monkeypatch.delenv("COULISSE_CONSOLE_TOKEN")
    with pytest.raises(ConfigError, match="token_file` cannot be read"):
        await serve(token_file=str(tmp_path / "missing"))


async def test_each_shard_has_its_own_port_and_classes(serve, free_port):
    port = free_port(2)
    shards = [await serve(shard, 2, port=port) for shard in (0, 1)]
    assert [shard.port for shard in shards] == [port, port + 1]
    offered = [{code for code, *_ in await shard.part("classes")} for shard in shards]
    assert all(offered)
    assert not offered[0] & offered[1]
    assert offered[0] | offered[1] == set(shards[0].bus.engine.host.contracts)
    for shard, codes in zip(shards, offered, strict=True):
        for code in codes:
            assert (await shard.send({"type": "query.expiries", "class": code})).type != "message.invalid"


async def test_a_taken_port_is_named_and_tried_again(serve):
    with socket.create_server(("127.0.0.1", 0)) as rival, structlog.testing.capture_logs() as logs:
        port = rival.getsockname()[1]
        starting = asyncio.create_task(serve(port=port))
        while not (logs or starting.done()):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    assert f"cannot listen on 127.0.0.1, port {port}" in logs[0]["error"]
    assert (await starting).port == port


def test_a_host_name_with_a_scheme_is_a_configuration_error():
    with pytest.raises(ConfigError, match="no scheme"):
        Host(load_config({"plugins": {"console": {"allowed_hosts": ["https://desk.example"]}}}))


def test_enabling_the_console_does_not_import_the_web_server():
    code = (
        "import sys, coulisse_console as c; c.Console(c.ConsoleSettings()); print('aiohttp' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
