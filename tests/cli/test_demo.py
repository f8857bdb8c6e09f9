import json
import signal
import socket
import subprocess
from decimal import ROUND_HALF_UP, Decimal
from urllib.request import ProxyHandler, build_opener

from msgspec.structs import replace

from coulisse.bus import LocalBus
from coulisse.config.deployment import load_config
from coulisse.demo.market import Market, load_script
from coulisse.engine import Engine
from coulisse.plugins.host import Host
from support.service import COULISSE


def test_the_story_fits_two_screens_and_says_what_is_made_up(shell):
    run = shell("demo")
    lines = run.out.splitlines()
    assert (run.status, run.err) == (0, "")
    assert len(lines) <= 80
    assert max(map(len, lines)) < 110
    assert "made up" in lines[1]
    assert "illustration" in run.out
    assert "DY1-201706-C-52 becomes DY1-201706-C-50.22-V1, with a lot of 104" in run.out


def test_the_week_goes_through_five_products_with_nothing_invalid(shell):
    events = shell("demo --json").json()

    def of(kind):
        return [event for event in events if event["type"] == kind]

    assert of("message.invalid") == of("alert") == []
    assert {e["instrument"].partition("-")[0] for e in of("order.accepted")} == {
        "FCE",
        "2PX",
        "DY1",
        "OBM",
        "TO8",
    }
    assert [e["reason"] for e in of("order.rejected")] == ["price_limit", "bad_tick", "not_listed"]
    values = [Decimal(e["price"]) for e in of("edsp.value")]
    final = (
        (sum(values) / 81).quantize(Decimal("0.01"), ROUND_HALF_UP).quantize(Decimal("0.1"), ROUND_HALF_UP)
    )
    paid = [Decimal(e["amount"]) for e in of("cash") if e["account"] == "ALPHA"]
    assert paid == [(final - 4975) * 10 * 10, Decimal("-10.90")]


def test_the_demo_never_uses_a_real_venue_and_tells_what_is_not_enabled(shell):
    run = shell("demo -c real.toml", {"real.toml": 'venue = "gateway"\n[plugins.index_futures]\n'})
    assert "Not enabled, so their instruments are unknown: cac40_weeklies, ieo" in run.out
    assert "ALPHA f2: bought 2" in run.out


async def test_the_consoles_market_has_something_for_every_panel():
    script = load_script()
    script = replace(script, last_day=script.first_day, step_seconds=120)
    engine = Engine(Host(load_config({"plugins": {name: {} for name in script.plugins}})))
    events = []
    async with LocalBus(engine) as bus:
        bus.listen(events.append)
        await Market(script, bus).play(engine.host.config.calendar, speed=1e9)
        expiring = await bus.request({"type": "query.expiring"})
    assert {"order.filled", "order.cancelled", "alert"} <= {event.type for event in events}
    assert {event.reason for event in events if event.type == "order.rejected"} == {"price_limit"}
    assert len(expiring.expiring) > 1
    assert bus.counts.invalid == 0


def test_the_console_demo_prints_its_address_and_runs_until_ctrl_c():
    with subprocess.Popen(
        [*COULISSE, "demo", "--console", "--json"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            url = json.loads(demo.stdout.readline())["url"]
            with build_opener(ProxyHandler({})).open(url, timeout=60) as page:
                assert b"Coulisse" in page.read()
            demo.send_signal(signal.SIGINT)
            assert demo.wait(60) == 0
            assert demo.stderr.read() == ""
        finally:
            demo.kill()


def test_a_port_that_is_taken_is_an_error(shell):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = shell(f"demo --console -c grain --port {taken.getsockname()[1]}")
    assert run.status == 2
    assert "--port 0" in run.err
