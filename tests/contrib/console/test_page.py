"""The page in a real Chromium, set to Tokyo time. Each test starts a browser, so they are few."""

from playwright.async_api import expect

MARKUP = "<img/src=x/onerror=alert(1)"


async def open_console(page, desk):
    await page.goto(f"{desk.url}#token={desk.token}")
    await expect(page.locator("#link")).to_have_text("Live")


def line(page, *words):
    rows = page.locator("#blotter tbody tr")
    for word in words:
        rows = rows.filter(has=page.get_by_role("cell", name=word, exact=True))
    return rows


async def test_a_desk_sees_orders_and_kills_and_resumes_an_account(desk, page):
    await open_console(page, desk)
    assert desk.token not in page.url
    await expect(page.locator("#clock")).to_have_text("Mon 2 Mar 2026, 10:00:00")

    await desk.order("first", "7999.5", qty=4)
    await expect(line(page, "first", "accepted", "4", "FCE-202603", "7999.50")).to_be_visible()
    refusal = await desk.order("second", "8015.5")
    await expect(line(page, "second", "refused", "price_limit")).to_contain_text(refusal.text)
    await expect(page.locator("#plot .mark")).to_have_count(1)
    await expect(page.locator("#plot .tag")).to_have_text(["8015", "7985", "8000"])
    mark, band = [await box(page, selector) for selector in ("#plot .mark", "#plot .band")]
    assert mark["y"] < band["y"]
    await desk.order("third", "7999.5", account="B", side="sell")
    await expect(page.locator("#positions tbody td")).to_have_text(
        ["A", "FCE-202603", "+1", "7999.50", "B", "FCE-202603", "−1", "7999.50"]
    )
    weekly = page.locator("#expiring tbody tr", has_text="1PX-202603")
    await expect(weekly).to_contain_text("Fri 6 Mar16:00")
    await expect(weekly).to_contain_text("4d 06h")

    await page.get_by_role("button", name="Kill switch").click()
    await page.get_by_label("Account to kill").fill("A")
    await page.get_by_role("button", name="Back").click()
    assert (await desk.order("unkilled", "7990")).type == "order.accepted"
    await page.get_by_role("button", name="Kill switch").click()
    await page.get_by_label("Account to kill").fill("A")
    await page.get_by_role("button", name="Kill account A").click()
    await expect(page.locator("#kills")).to_contain_text("Killed: account A")
    await expect(line(page, "first", "cancelled", "kill")).to_be_visible()
    assert (await desk.order("stopped", "7990")).reason == "halted"
    assert (await desk.order("spared", "7990", account="B")).type == "order.accepted"

    await page.get_by_role("button", name="Resume account A…").click()
    await page.get_by_role("dialog").get_by_role("button", name="Resume account A").click()
    await expect(page.locator("#kills")).to_be_empty()
    assert (await desk.order("again", "7990")).type == "order.accepted"

    await desk.order(MARKUP, "1", account=MARKUP, instrument="<b>x</b>\u202e")
    await expect(line(page, MARKUP, "<b>x</b>‹202E›")).to_be_visible()
    assert await page.locator("img, tbody b").count() == 0

    figures = ["7.8E+3", "1E-7", "-0.50", "1234567890.123456789012"]
    script = (
        "async all => { const {decimal} = await import('./format.js'); return all.map(f => decimal(f, 2)) }"
    )
    assert await page.evaluate(script, figures) == ["7800.00", "0.0000001", "−0.50", figures[-1]]


async def box(page, selector):
    """Measured in one step, since the plot is redrawn as frames come."""
    return await page.evaluate("s => document.querySelector(s).getBoundingClientRect().toJSON()", selector)


async def test_the_keyboard_reaches_everything_and_a_kill_names_its_shard(serve, page):
    shards = [await serve(shard, 2) for shard in (0, 1)]
    desk = next(s for s in shards if s.bus.engine.seq == max(one.bus.engine.seq for one in shards))
    number = desk.bus.shard
    await desk.order("option", "50", instrument="1PX-202603-P-8000")
    await desk.order("low", "7984.5", side="sell")
    await open_console(page, desk)
    await expect(page.locator("#shard")).to_have_text(f"Shard {number} only, one of 2")

    await expect(page.locator("#plot .mark")).to_have_count(1)
    await press(page, "2", "ArrowLeft")
    await expect(page.locator("#plot footer")).to_contain_text("A low sell 1 at 7984.50 price_limit")
    await expect(page.locator("#chain tbody tr", has_text="8000")).to_contain_text("800042.550")
    await press(page, "1", "Shift+Tab", "Shift+Tab")
    await page.keyboard.type("2px\n")
    await expect(page.locator("#chain footer")).to_contain_text("2PX-202603")
    await press(page, "Escape", "3", "ArrowDown", "ArrowDown", "Enter")
    await expect(page.get_by_label("Option class")).to_have_value("1PX")
    await expect(page.locator("#blotter footer")).to_contain_text("A option buy 1 1PX-202603-P-8000 at 50")
    await press(page, "b", "b")
    await expect(page.locator("#blotter tbody tr")).to_have_text([await line(page, "low").text_content()])

    await press(page, "k", "Enter", "Enter", "Shift+Tab", "ArrowDown", "Enter")
    await expect(page.get_by_role("dialog")).to_contain_text("The other shards go on trading")
    await expect(page.get_by_role("button", name=f"Kill all accounts on shard {number}")).to_be_focused()
    assert not (await desk.send({"type": "query.status"})).killed
    await press(page, "Enter")
    await expect(page.locator("#kills")).to_contain_text(f"Killed on shard {number} only: all accounts")
    assert [(await s.send({"type": "query.status"})).killed for s in shards] == [s is desk for s in shards]
    await expect(page.get_by_role("dialog")).to_be_hidden()
    await press(page, "r", "Tab", "Enter")
    await expect(page.locator("#kills")).to_be_empty()

    await press(page, "t")
    await expect(page.locator("html")).to_have_css("color-scheme", "dark")


async def press(page, *keys):
    for key in keys:
        await page.keyboard.press(key)


async def test_the_page_shows_a_disconnection_and_recovers(serve, page, free_port):
    desk = await serve(port=free_port())
    await page.goto(desk.url)
    await page.get_by_label("Token", exact=True).fill("not-the-right-token")
    await press(page, "Enter")
    await expect(page.get_by_role("dialog")).to_contain_text("The token was refused")
    await page.get_by_label("Token", exact=True).fill(desk.token)
    await press(page, "Enter")
    await expect(page.locator("#link")).to_have_text("Live")

    await desk.running.aclose()
    await expect(page.locator("#link")).to_have_text("Disconnected")
    await expect(page.locator("#offline")).to_contain_text("The figures below are old")
    assert (await page.title()).startswith("Disconnected")
    await press(page, "k", "A", "Enter", "Enter")
    await expect(page.get_by_role("dialog")).to_contain_text("may or may not have been done")
    await press(page, "Escape")

    restarted = await serve(port=desk.port)
    await restarted.order("back", "8000")
    await expect(line(page, "back", "accepted")).to_be_visible()
    await expect(page.locator("#link")).to_have_text("Live")
    await expect(page.locator("#offline")).to_be_hidden()
    assert (await restarted.send({"type": "query.status"})).kills == []

    # A future that expires with no final price raises an alert.
    await restarted.send(
        {"type": "position.set", "account": "A", "instrument": "FTI-202603", "qty": 1, "price": 900}
    )
    await restarted.send({"type": "clock", "ts": "2026-03-20T23:00:00"})
    alerts = (await restarted.send({"type": "query.status"})).alerts
    alert = next(alert for alert in alerts if "FTI" in alert.text)
    shown = page.locator("#alerts li", has_text=alert.text)
    await shown.get_by_role("button", name="Clear").click()
    await page.get_by_role("button", name="Clear alert").click()
    await expect(shown).to_have_count(0)
    assert len((await restarted.send({"type": "query.status"})).alerts) == len(alerts) - 1
