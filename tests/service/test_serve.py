"""A real `coulisse serve`, spoken to by a plain nats-py client."""

import asyncio
import json
import random
import signal
import subprocess
from datetime import datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from coulisse.engine import shard_of
from support.chaos import FUTURE, NOW, ask, connect, insist, order, recorded, reference, until
from support.nats import NatsServer
from support.service import COULISSE, Service, deployment


async def hear(client, subject):
    heard = []

    async def note(message):
        heard.append((message.subject, json.loads(message.data)))

    await client.subscribe(subject, cb=note)
    await client.flush()
    return heard


async def gather(client, subject, message, shards):
    """Each shard's reply, by shard."""
    replies = await hear(client, inbox := client.new_inbox())
    await client.publish(subject, json.dumps(message).encode(), reply=inbox)
    await until(lambda: len(replies) >= shards)
    return sorted((reply for _, reply in replies), key=lambda reply: reply["shard"])


def metrics(service):
    families = text_string_to_metric_families(service.get("/metrics")[1])
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def two_days(seed):
    """Messages on every channel whose decisions turn on their order."""
    chance, moment, level = random.Random(seed), datetime.fromisoformat(NOW), 8000
    for number in range(1200):
        moment += timedelta(seconds=chance.randrange(200))
        level += chance.choice([-60, 0, 60])
        account, earlier = chance.choice("AB"), f"o{number - chance.randrange(8)}"
        new = order(
            f"o{number}",
            account,
            side=chance.choice(["buy", "sell"]),
            price=level + chance.randrange(-200, 200),
        )
        subject, message = chance.choice(
            [
                ("market.FCE", {"type": "trade", "instrument": FUTURE, "price": level, "qty": 1}),
                (
                    "market.FCE",
                    {
                        "type": "quote",
                        "instrument": FUTURE,
                        "bid": level - 1,
                        "ask": level + 1,
                        "bid_qty": 1,
                        "ask_qty": 1,
                    },
                ),
                *[(f"orders.{account}.FCE", new)] * 3,
                (f"orders.{account}.FCE", {"type": "order.cancel", "id": earlier, "account": account}),
                (
                    "control.FCE",
                    {"type": "control.widen", "class": "FCE", "multiplier": chance.choice([1, 2])},
                ),
                ("query.FCE", {"type": "query.limits", "instrument": FUTURE}),
            ]
        )
        yield f"desk.{subject}", message | {"ts": moment.isoformat()}


async def test_a_client_that_does_not_wait_gets_the_decisions_of_replay(tmp_path, server, client):
    messages = list(two_days(seed=3))
    with Service(tmp_path, deployment(server.url, tmp_path)) as service:
        heard = await hear(client, "desk.events.>")
        for subject, message in messages:
            await client.publish(subject, json.dumps(message).encode())
        last = (await ask(client, "desk.control.all", {"type": "query.status"}))["as_of_seq"]
        await until(lambda: len(heard) >= last)
    lines = "".join(json.dumps(message) + "\n" for _, message in messages)
    command = [*COULISSE, "replay", "-", "--json", "--config", str(service.config)]
    output = await asyncio.to_thread(subprocess.run, command, input=lines, capture_output=True, text=True)
    replayed = [event for event in map(json.loads, output.stdout.splitlines()) if "seq" in event]
    assert [event for _, event in heard] == replayed
    assert {"order.accepted", "order.rejected", "order.filled", "order.cancelled"} <= {
        e["type"] for e in replayed
    }

    latest = {}
    for subject, event in heard:
        assert event["prev"] == latest.get(subject, 0)
        assert (
            subject == f"desk.events.account.{event['account']}"
            if "account" in event
            else ".account." not in subject
        )
        latest[subject] = event["seq"]


async def test_a_gateway_hears_what_passed_and_is_only_asked_after_a_restart(tmp_path, server, client):
    config = deployment(server.url, tmp_path, 'venue = "gateway"\n[plugins.index_futures]')
    with Service(tmp_path, config) as service:
        out = await hear(client, "desk.venue.out.>")
        await ask(client, "desk.market.FCE", reference())
        for message in (order("o1"), order("o2"), order("refused", price=99_999)):
            await ask(client, "desk.orders.A.FCE", message)
        ack = {"type": "venue.ack", "id": "o1", "account": "A"}
        assert "is on CAC40" in (await ask(client, "desk.venue.in.FTI", ack))["text"]
        assert (await ask(client, "desk.venue.in.FCE", ack))["type"] == "order.live"
        service.kill()
        service.start()
        await until(lambda: len(out) >= 3)
    assert [(subject, request["type"], request["id"]) for subject, request in out] == [
        ("desk.venue.out.FCE", "order.new", "o1"),
        ("desk.venue.out.FCE", "order.new", "o2"),
        ("desk.venue.out.FCE", "order.status", "o2"),
    ]


async def test_a_reply_goes_to_an_inbox_or_the_request_is_dropped_and_counted(tmp_path, server, client):
    with Service(tmp_path, deployment(server.url, tmp_path), args=["--trace-hooks"]) as service:
        assert (await ask(client, "desk.market.FCE", reference())).items() >= {
            "type": "ok",
            "shard": 0,
            "shards": 1,
        }.items()
        for reply in ("desk.venue.out.FCE", "_INBOXES.x", "_INBOX." + "x" * 3000):
            await client.publish("desk.orders.A.FCE", json.dumps(order("o1")).encode(), reply=reply)
        assert (await ask(client, "desk.orders.A.all", {"type": "query.orders"}))["orders"] == []
        assert (
            json.loads((await client.request("desk.orders.A.FCE", b"\xff{", 60)).data)["type"]
            == "message.invalid"
        )
        await ask(client, "desk.orders.A.FCE", order("o2"))
        seen = metrics(service)
        status, health = service.get("/health")
        assert service.logs("monitoring")[0]["url"].startswith("http://127.0.0.1:")
    assert (status, json.loads(health)["role"]) == (200, "leader")
    assert json.loads(health)["rules"] == service.logs("starting")[0]["rules"]
    assert seen["coulisse_dropped_total", "reply_subject"] == 3
    assert (seen["coulisse_invalid_total",], seen["coulisse_events_total", "order.accepted"]) == (1, 1)
    assert seen["coulisse_hook_seconds_count", "coulisse_limit_rule", "index_futures"] >= 1
    assert service.logs("hook called")


async def test_shards_share_the_underlyings_and_the_kill_switch_reaches_all(tmp_path, server, client):
    config = deployment(server.url, tmp_path)
    futures = {
        shard_of(symbol, 2): code
        for symbol, code in (("CAC40", "FCE"), ("AEX", "FTI"), ("BEL20", "BXF"), ("PSI20", "PSI"))
    }
    with Service(tmp_path, config, shard="0/2") as first, Service(tmp_path, first.config, shard="1/2"):
        for shard, code in futures.items():
            replies = await gather(client, "desk.market.all", reference(f"{code}-202603"), 2)
            assert [reply["type"] for reply in replies] == ["ok", "ok"]
            answer = await ask(
                client, f"desk.orders.A.{code}", order(f"o{shard}", instrument=f"{code}-202603")
            )
            assert (answer["type"], answer["shard"], answer["shards"]) == ("order.accepted", shard, 2)

        replies = await gather(
            client, "desk.orders.A.all", order("both", instrument=f"{futures[1]}-202603"), 2
        )
        assert [reply["type"] for reply in replies] == ["ok", "order.accepted"]
        replies = await gather(
            client, "desk.orders.A.all", {"type": "order.cancel", "id": "both", "account": "A"}, 2
        )
        assert [(reply["type"], "seq" in reply) for reply in replies] == [
            ("cancel.rejected", False),
            ("order.cancelled", True),
        ]
        replies = await gather(client, "desk.control.all", {"type": "query.orders"}, 2)
        assert [[row["id"] for row in reply["orders"]] for reply in replies] == [["o0"], ["o1"]]

        await ask(client, f"desk.control.{futures[0]}", {"type": "control.kill"})
        replies = await gather(client, "desk.control.all", {"type": "query.status"}, 2)
        assert [reply["killed"] for reply in replies] == [True, True]
    for shard in futures:
        assert [e["id"] for e in await recorded(first.config, shard, 2) if e.get("reason") == "kill"] == [
            f"o{shard}"
        ]


async def test_large_answers_come_in_pages_and_a_large_expiry_recovers_whole(tmp_path):
    async def rows(subject, query, field):
        pages = [await ask(client, subject, query)]
        while "next" in pages[-1]:
            pages.append(await ask(client, subject, query | {"after": pages[-1]["next"]}))
        assert len(pages) > 1
        return [row for page in pages for row in page[field]]

    accounts = [f"A{number:03}" for number in range(400)]
    with NatsServer(tmp_path, jetstream=True, config="max_payload: 8192") as small:
        more = "[plugins.index_futures]\n[plugins.dividend_futures]"
        config = deployment(small.url, tmp_path, more, store="jetstream", journal="lease_seconds = 0.5")
        with Service(tmp_path, config) as service:
            client = await connect(small.url)
            for account in accounts:
                position = {
                    "type": "position.set",
                    "ts": NOW,
                    "account": account,
                    "instrument": FUTURE,
                    "qty": 2,
                    "price": 8000,
                }
                await client.publish("desk.control.FCE", json.dumps(position).encode())
            positions = await rows("desk.control.all", {"type": "query.positions"}, "positions")
            assert [row["account"] for row in positions] == accounts
            classes = [
                row["class"] for row in await rows("desk.query.all", {"type": "query.classes"}, "classes")
            ]
            assert len(classes) == len(set(classes)) > 291

            final = {
                "type": "edsp",
                "ts": "2026-03-20T17:00:00",
                "class": "FCE",
                "month": "202603",
                "price": 8001,
            }
            await ask(client, "desk.control.FCE", final)
            await ask(client, "desk.market.all", {"type": "clock", "ts": "2026-03-21T09:00:00"})
            service.kill()
            service.start()
            assert (await ask(client, "desk.control.all", {"type": "query.positions"}))["positions"] == []
            events = await rows("desk.control.all", {"type": "query.events", "after_seq": 0}, "events")
            await client.close()
        assert events == await recorded(service.config)
    paid = [(event["account"], float(event["amount"])) for event in events if event["type"] == "cash"]
    assert paid == [(account, 2 * 1 * 10) for account in accounts]  # 2 lots, 1 point, 10 euros
    assert any("max_payload" in line["why"] for line in service.logs("the promise is weakened"))


@pytest.mark.parametrize("clock", ["wall", "messages"])
async def test_a_flood_of_quotes_is_conflated_and_holds_up_no_order_trade_or_kill(
    tmp_path, server, client, clock
):
    config = deployment(
        server.url,
        tmp_path,
        '[plugins.index_futures]\n[checks]\nhours = "off"\nprice_limit = "off"\n[service]\nqueue_size = 100',
    )
    with Service(tmp_path, config, clock=clock) as service:
        query = {"type": "query.expiries", "class": "FCE", "ts": NOW}
        future = "FCE-" + (await ask(client, "desk.query.FCE", query))["expiries"][1]["month"]
        await ask(client, "desk.control.FCE", {"type": "control.phase", "class": "FCE", "phase": "open"})
        resting = order("rests", instrument=future, qty=1000, price=7000, tif="gtc")
        assert (await ask(client, "desk.orders.A.FCE", resting))["type"] == "order.accepted"
        fills = await hear(client, "desk.events.account.A")

        quote = json.dumps({"type": "quote", "instrument": future, "bid": 7999, "ask": 8000}).encode()
        trade = json.dumps({"type": "trade", "instrument": future, "price": 6999, "qty": 1}).encode()
        feed = await connect(server.url)
        for number in range(30_000):
            await feed.publish("desk.market.FCE", quote if number % 100 else trade)
        await feed.flush(60)
        await feed.close()
        for subject, message, answer in [
            ("desk.orders.B.FCE", order("o1", "B", instrument=future, price=6000), "order.accepted"),
            ("desk.orders.B.FCE", {"type": "order.cancel", "id": "o1", "account": "B"}, "order.cancelled"),
            ("desk.control.all", {"type": "control.kill", "account": "B"}, "ok"),
        ]:
            assert (await ask(client, subject, message))["type"] == answer
        await until(lambda: len(fills) == 300)  # each trade went through the resting order
        assert metrics(service)["coulisse_conflated_total",] > 0


async def test_sigterm_answers_what_was_sent_and_the_next_start_repeats_nothing(tmp_path, server, client):
    with Service(tmp_path, deployment(server.url, tmp_path)) as service:
        await ask(client, "desk.market.FCE", reference())
        heard, replies = (
            await hear(client, "desk.events.account.A"),
            await hear(client, inbox := client.new_inbox()),
        )
        for number in range(2000):
            await client.publish("desk.orders.A.FCE", json.dumps(order(f"o{number}")).encode(), reply=inbox)
        await asyncio.sleep(0)  # nats-py's ping would pass what it has buffered
        await client.flush(60)
        assert service.stop() == 0
        await until(lambda: len(replies) == 2000)
        service.start()
        await ask(client, "desk.orders.A.FCE", order("last"))
        await until(lambda: heard[-1][1]["id"] == "last")
    assert [event["id"] for _, event in heard] == [f"o{number}" for number in range(2000)] + ["last"]


@pytest.mark.parametrize("restarted", [True, False])
async def test_an_outage_shows_in_health_and_raises_an_alert_that_goes_out_afterwards(tmp_path, restarted):
    with NatsServer(tmp_path) as server, Service(tmp_path, deployment(server.url, tmp_path)) as service:
        client = await connect(server.url)
        await ask(client, "desk.market.FCE", reference())
        server.kill()
        service.wait_for("disconnected from NATS")
        assert service.get("/health")[0] == 503
        await until(lambda: ("coulisse_events_total", "alert") in metrics(service))
        service.process.send_signal(signal.SIGSTOP)  # so that the subscriber is back first
        server.start()
        await client.close()
        client = await connect(server.url)
        alerts = await hear(client, "desk.events.alert")
        if restarted:
            service.kill()
            service.start()
        else:
            service.process.send_signal(signal.SIGCONT)
        status = await insist(client, "desk.control.all", {"type": "query.status"})
        await until(lambda: alerts)
        await client.close()
    assert [alert["code"] for alert in status["alerts"]] == [alerts[0][1]["code"]] == ["nats_outage"]


async def test_what_is_on_its_way_at_sigterm_is_answered_and_a_second_signal_stops_at_once(
    tmp_path, server, client
):
    lingering = f"from coulisse.service import server; server.LINGER_SECONDS *= 10_000; {COULISSE[-1]}"
    with Service(tmp_path, deployment(server.url, tmp_path), program=[*COULISSE[:-1], lingering]) as service:
        await ask(client, "desk.market.FCE", reference())
        service.process.terminate()
        service.wait_for("draining")
        answer = await ask(client, "desk.orders.A.FCE", order("late"))
        assert service.stop() == 0
    assert (await recorded(service.config))[answer["seq"] - 1]["id"] == "late"
