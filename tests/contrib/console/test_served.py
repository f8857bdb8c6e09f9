"""The console inside a real `coulisse serve`, with orders that come over NATS."""

import json

import nats
from playwright.async_api import expect

from support.nats import NatsServer
from support.service import Service, deployment

TOKEN = "a-token-for-the-tests"


async def test_a_kill_from_the_page_outlives_a_crash_and_the_page_recovers(tmp_path, page, free_port):
    port = free_port()
    plugins = f"[plugins.index_futures]\n[plugins.console]\nport = {port}"
    order = {"type": "order.new", "account": "A", "instrument": "FCE-202603", "side": "buy", "qty": 1}
    trade = {
        "type": "trade",
        "ts": "2026-03-02T10:00:00",
        "instrument": "FCE-202603",
        "price": 8000,
        "qty": 1,
    }
    with (
        NatsServer(tmp_path) as server,
        Service(
            tmp_path, deployment(server.url, tmp_path, plugins), env={"COULISSE_CONSOLE_TOKEN": TOKEN}
        ) as service,
    ):
        client = await nats.connect(server.url)

        async def send(subject, message):
            return json.loads((await client.request(subject, json.dumps(message).encode(), timeout=30)).data)

        await page.goto(service.wait_for("console listening")["url"] + "#token=" + TOKEN)
        await send("desk.market.FCE", trade)
        refusal = await send("desk.orders.A.FCE", {**order, "id": "high", "price": 8020})
        await expect(page.locator("#blotter")).to_contain_text(refusal["text"])
        await page.get_by_role("button", name="Kill switch").click()
        await page.get_by_label("Account to kill").fill("A")
        await page.get_by_role("button", name="Kill account A").click()
        await expect(page.locator("#kills")).to_contain_text("account A")
        assert TOKEN not in service.log

        service.kill()
        await expect(page.locator("#link")).to_have_text("Disconnected")
        service.start()
        assert (await send("desk.orders.A.FCE", {**order, "id": "late", "price": 8000}))["reason"] == "halted"
        await expect(page.locator("#blotter tbody td:nth-child(3)")).to_have_text(["late", "", "high"])
        await expect(page.locator("#link")).to_have_text("Live")
        await client.close()
        assert service.stop() == 0
        assert "Traceback" not in service.log
