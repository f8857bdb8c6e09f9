import asyncio
import signal
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import nats
import pytest

from coulisse.client import CannotConnect, Client, NoAnswer
from coulisse.errors import CoulisseError, InvalidMessage
from coulisse.messages.codec import encode
from coulisse.messages.queries import QueryLimits
from coulisse.messages.values import Leg
from support.remote import FCE, FTI, new_account, open_market, serving, shards_apart, take
from support.service import PATIENCE_SECONDS, deployment

SHARDS, SHARD_OF = shards_apart()


async def test_an_order_is_submitted_amended_and_cancelled(client):
    order = await client.submit(FCE, "buy", 3, "7990.5", tags={"client": "C1"})
    assert (order.type, order.price, order.tags) == ("order.accepted", Decimal("7990.5"), {"client": "C1"})
    assert (await client.amend(order.id, qty=5)).qty == 5
    assert [(row.id, row.leaves) for row in await client.orders()] == [(order.id, 5)]
    assert (await client.cancel(order.id)).type == "order.cancelled"
    assert await client.orders() == []


async def test_a_refusal_is_an_answer_and_not_an_error(client):
    assert (await client.submit(FCE, "buy", 101, 7990)).reason == "risk_limit"
    assert (await client.amend("none", qty=1)).reason == "unknown_order"
    assert (await client.cancel("none")).reason == "unknown_order"


@pytest.mark.parametrize("instrument", ["XYZ-202603", "not an id", "*", ""])
async def test_an_order_in_no_known_class_is_refused_by_the_service(client, instrument):
    assert (await client.submit(instrument, "buy", 1, 1)).reason == "unknown_instrument"


async def test_a_strategy_goes_to_the_shard_of_its_legs(client):
    await client.request({"type": "fair_value", "instrument": "FTI-202604", "price": 901})
    order = await client.submit([Leg("FTI-202604", 1), {"instrument": FTI, "ratio": -1}], "buy", 1, "0.9")
    assert (order.type, order.shard) == ("order.accepted", SHARD_OF[FTI])


async def test_bad_input_is_an_error_that_names_the_field(client):
    with pytest.raises(InvalidMessage, match="side"):
        await client.submit(FCE, "long", 1, 7990)
    with pytest.raises(InvalidMessage, match="account"):
        await client.submit(FCE, "buy", 1, 7990, account="A.B")
    with pytest.raises(InvalidMessage, match=r"nearest is `risk\.set`"):
        await client.request({"type": "risk.sett"})
    with pytest.raises(InvalidMessage, match="XYZ"):
        await client.request({"type": "price", "symbol": "XYZ", "price": 1})


async def test_an_order_has_a_deadline_and_the_same_call_again_is_a_repeat(client):
    before = datetime.now(UTC)
    first = await client.submit(FCE, "buy", 1, 7990, id="same")
    assert before <= first.deadline - timedelta(seconds=client.timeout_seconds) <= datetime.now(UTC)
    again = await client.submit(FCE, "buy", 1, 7990, id="same")
    assert (again.duplicate, again.seq) == (True, first.seq)
    assert (await client.submit(FCE, "buy", 1, 7990, deadline=datetime(2026, 3, 2, 9))).reason == "stale"


async def test_a_cancel_finds_an_order_whose_id_was_refused_on_another_shard(market, client):
    async with market.client(client.account) as other:
        await other.submit(FTI, "buy", 1, 899, id="shared")
    assert (await client.submit(FCE, "buy", 101, 7990, id="shared")).reason == "risk_limit"
    assert (await client.cancel("shared")).type == "order.cancelled"


async def test_a_key_takes_a_message_to_one_shard(client):
    answer = await client.request(
        {"type": "order.cancel", "account": client.account, "id": "none"}, key="FTI"
    )
    assert (answer.reason, answer.shard, answer.seq > 0) == ("unknown_order", SHARD_OF[FTI], True)


async def test_a_report_raises_one_alert_if_no_shard_has_its_order_and_none_if_one_has(market, tmp_path):
    config = deployment(market.nats.url, tmp_path, 'venue = "gateway"\n[plugins.index_futures]', name="real")
    with serving(tmp_path, config, SHARDS) as services:
        trader, gateway = (Client(services[0].config, timeout_seconds=PATIENCE_SECONDS) for _ in range(2))
        async with trader, gateway:
            await open_market(trader)
            await trader.submit(FCE, "buy", 1, 8000, account="A", id="o1")
            await trader.submit(FTI, "buy", 1, 900, account="A", id="o2")
            for id, price in (("o1", 8000), ("o2", 900), ("stray", 900)):
                fill = {"account": "A", "id": id, "exec_id": f"of-{id}", "qty": 1, "price": price}
                answer = await gateway.request({"type": "venue.fill", **fill})
            assert (answer.type, answer.shard) == ("ok", 0)
            assert [row.qty for row in await trader.positions()] == [1, 1]
            statuses = await trader.gather({"type": "query.status"})
    assert [(each.shard, alert.code) for each in statuses for alert in each.alerts] == [(0, "unknown_order")]


async def test_a_lost_reply_is_asked_for_again_and_nothing_happens_twice(lossy):
    lossy.loses = lambda subject, body: '"order.' in body and '"duplicate":true' not in body
    order = await lossy.client.submit(FCE, "buy", 1, 7990)
    assert (order.type, order.duplicate) == ("order.accepted", True)
    assert len(await lossy.client.orders()) == 1
    cancel = await lossy.client.cancel(order.id)
    assert (cancel.type, cancel.duplicate) == ("order.cancelled", True)


async def test_a_message_that_is_unsafe_to_repeat_is_sent_once(lossy, client):
    lossy.loses, lossy.client.timeout_seconds = lambda subject, body: True, 1.5
    change = {"type": "position.set", "account": client.account, "instrument": FCE, "qty": 1}
    async with client.events() as stream:
        with pytest.raises(NoAnswer, match="may have been carried out") as caught:
            await lossy.client.request(change)
        await client.submit(FCE, "buy", 1, 7990)
        assert [event.type for event in await take(stream, 2)] == ["position.replaced", "order.accepted"]
    assert caught.value.maybe_delivered


async def test_the_message_of_an_unanswered_order_tells_later_what_happened(lossy, client):
    lossy.loses, lossy.client.timeout_seconds = lambda subject, body: True, 0.2
    with pytest.raises(NoAnswer) as caught:
        await lossy.client.submit(FCE, "buy", 1, 7990)
    assert (await client.request(caught.value.message)).type == "order.accepted"
    assert len(await client.orders(lossy.client.account)) == 1


async def test_every_page_of_every_shard_is_gathered(client):
    sent = [client.submit(*order) for order in [(FCE, "buy", 1, 7990), (FTI, "buy", 1, 899)] * 120]
    orders = await asyncio.gather(*sent)
    assert sorted(row.id for row in await client.orders()) == sorted(order.id for order in orders)
    replies = await client.gather({"type": "query.events", "account": client.account, "after_seq": 0})
    assert [len(replies[shard].events) for shard in SHARD_OF.values()] == [120, 120]
    await client.request({"type": "order.cancel_all", "account": client.account})
    assert await client.orders() == []


async def test_an_answer_with_no_pages_of_its_own_is_joined_when_nats_cannot_carry_it(market):
    accounts = {f"{new_account():x<64}" for _ in range(140)}  # more than the server's 8192 bytes
    async with market.client() as operator:
        await asyncio.gather(
            *(operator.request({"type": "control.kill", "account": one}) for one in accounts)
        )
        for status in await operator.gather({"type": "query.status"}):
            assert accounts <= set(status.kills)
            assert len(status.kills) == len(set(status.kills))


async def test_positions_come_from_every_shard_in_order(client):
    for instrument, qty in ((FTI, -2), (FCE, 1)):
        await client.request(
            {"type": "position.set", "account": client.account, "instrument": instrument, "qty": qty}
        )
    assert [(row.instrument, row.qty) for row in await client.positions()] == [(FCE, 1), (FTI, -2)]
    with pytest.raises(CoulisseError, match="use `gather`"):
        await client.request({"type": "query.positions", "account": client.account})


async def test_a_query_that_names_a_class_has_one_answer(client):
    answer = await client.request(QueryLimits(instrument="fti-202603", reference=Decimal(900)))
    assert (answer.shard, answer.reference) == (SHARD_OF[FTI], 900)
    assert "FTI" in [row.code for row in (await client.request('{"type": "query.classes"}')).classes]


async def test_a_plugins_control_reaches_every_shard(client):
    await client.request({"type": "risk.set", "account": client.account, "limits": {"max_order_qty": 1}})
    replies = await client.gather({"type": "query.risk", "account": client.account})
    assert [reply.risk[0].limits.max_order_qty for reply in replies] == [1] * SHARDS


async def test_a_silent_shard_is_named_and_does_not_hold_up_anothers_cancel(market, client):
    order = await client.submit(FCE, "buy", 1, 7990)
    paused = market.services[SHARD_OF[FTI]].process
    paused.send_signal(signal.SIGSTOP)
    try:
        async with market.client(client.account) as other:
            assert (await other.cancel(order.id)).type == "order.cancelled"
            other.timeout_seconds = 3
            with pytest.raises(NoAnswer, match=f"Shard {SHARD_OF[FTI]} of {SHARDS} did not answer") as caught:
                await other.request({"type": "control.kill", "account": new_account()})
    finally:
        paused.send_signal(signal.SIGCONT)
    assert (caught.value.missing, len(caught.value.replies)) == ([SHARD_OF[FTI]], SHARDS - 1)


async def test_with_no_service_a_message_is_known_not_to_have_arrived(market):
    config = {"name": "nobody", "nats": {"url": market.nats.url}}
    async with Client(config, account="A", timeout_seconds=0.5) as client:
        with pytest.raises(NoAnswer, match="is `coulisse serve` running") as caught:
            await client.submit(FCE, "buy", 1, 7990)
    assert not caught.value.maybe_delivered


async def test_a_query_that_the_service_is_too_busy_for_is_asked_again(market):
    stamps = {"ts": None, "shard": 0, "shards": 1, "cause": 1}
    replies = [
        {"type": "query.rejected", "reason": "stale", "text": "ask again", **stamps},
        {"type": "answer.events", "as_of_seq": 7, "events": [], **stamps},
    ]

    async def reply(request):
        await request.respond(encode(replies.pop(0)))

    async with await nats.connect(market.nats.url) as busy:
        await busy.subscribe("busy.control.all", cb=reply)
        async with Client({"name": "busy", "nats": {"url": market.nats.url}}, timeout_seconds=60) as client:
            assert (await client.request({"type": "query.events", "after_seq": 0})).as_of_seq == 7


async def test_a_published_message_is_carried_out_with_no_reply(client):
    async with client.events() as stream:
        await client.publish({"type": "position.set", "account": client.account, "instrument": FCE, "qty": 4})
        assert (await take(stream, 1))[0].qty == 4


async def test_a_client_that_is_not_connected_says_so(market):
    client = market.client("A")
    with pytest.raises(CoulisseError, match="not connected"):
        await client.orders()
    await client.connect()
    await client.close()
    with pytest.raises(CannotConnect, match="was closed"):
        await client.orders()


async def test_the_clients_account_serves_only_a_message_that_must_have_one(client):
    position = {"type": "position.set", "instrument": FCE, "qty": 2}
    await client.request(position)
    order = f'{{"type":"order.new","id":"n","instrument":"{FCE}","side":"buy","qty":1,"price":7990.5}}'
    assert (await client.request(order)).account == client.account
    await client.request(position | {"account": f"{client.account}-other", "qty": 5})
    assert [row.qty for row in await client.positions()] == [2]
    assert client.reader.input({"type": "control.kill"}, client.account).account is None
