"""The bundled nats-server.conf, with a real service that keeps its journal on JetStream."""

import asyncio
import contextlib
import json
import os

import pytest

from coulisse.client import CannotConnect, Client, NotPermitted
from coulisse.config.deployment import bundled_folder
from coulisse.config.nats import NatsSettings
from coulisse.wire.connection import connect
from support.nats import NatsServer
from support.remote import FCE, open_market, serving, shell, take
from support.service import PATIENCE_SECONDS, deployment

PASSWORDS = {
    user: f"p{os.urandom(12).hex()}"
    for user in ("service", "trader_a", "trader_b", "feed", "gateway", "operator")
}
ORDER = {
    "type": "order.new",
    "id": "x",
    "account": "B",
    "instrument": FCE,
    "side": "buy",
    "qty": 1,
    "price": 7990,
}


class Floor:
    def __init__(self, url, service):
        self.url, self.service = url, service

    def settings(self, user):
        return {"url": self.url, "user": user, "password": PASSWORDS[user]}

    def client(self, user, account=None, **more):
        config = {"nats": self.settings(user) | more}
        return Client(config, account=account, timeout_seconds=PATIENCE_SECONDS)

    @contextlib.asynccontextmanager
    async def plain(self, user):
        """A bare connection, and the errors that the server sends it."""
        errors = asyncio.Queue()
        connection = await connect(NatsSettings(**self.settings(user)), on_error=errors.put_nowait)
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                yield connection, errors
        finally:
            await connection.close()

    async def open(self):
        async with self.client("feed") as feed:
            await open_market(feed)


def signed_in(user):
    return {"COULISSE_NATS_USER": user, "COULISSE_NATS_PASSWORD": PASSWORDS[user]}


def bundled_server(folder, passwords):
    variables = {f"NATS_{user.upper()}_PASSWORD": password for user, password in passwords.items()}
    variables["NATS_STORE_DIR"] = str(folder / "store")
    return NatsServer(folder, config=bundled_folder() / "nats-server.conf", env=variables)


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roles")
    with bundled_server(folder, PASSWORDS) as nats:
        products = 'venue = "gateway"\n[plugins.index_futures]'
        config = deployment(nats.url, folder, products, name="coulisse", store="jetstream")
        with serving(folder, config, env=signed_in("service")) as [service]:
            floor = Floor(nats.url, service)
            asyncio.run(floor.open())
            yield floor


@pytest.mark.parametrize("user", PASSWORDS)
def test_an_empty_password_stops_the_server(tmp_path, user):
    server = bundled_server(tmp_path, PASSWORDS | {user: ""})
    with pytest.raises(RuntimeError, match='subject "" is not a valid subject'), server:
        pass


async def test_each_role_does_its_job(floor):
    async with (
        floor.client("trader_a", "A") as trader,
        floor.client("gateway") as gateway,
        floor.client("operator") as operator,
        floor.plain("gateway") as (wire, _),
        trader.events() as own,
        operator.events() as everything,
    ):
        outgoing = await wire.subscribe("coulisse.venue.out.*")
        await wire.request("coulisse.query.all", b'{"type":"query.classes"}', PATIENCE_SECONDS)
        assert (await trader.request({"type": "query.limits", "instrument": FCE})).reference == 8000
        order = await trader.submit(FCE, "buy", 2, 8000)
        assert json.loads((await outgoing.next_msg(None)).data)["id"] == order.id
        report = {"id": order.id, "account": "A"}
        await gateway.request({"type": "venue.ack", **report})
        await gateway.request({"type": "venue.fill", **report, "exec_id": "e1", "qty": 2, "price": 8000})
        for stream in (own, everything):
            types = [event.type for event in await take(stream, 3)]
            assert types == ["order.accepted", "order.live", "order.filled"]
        assert [row.qty for row in await trader.positions()] == [2]
        assert await operator.positions() == await operator.positions("A") == await trader.positions()
        await operator.request({"type": "control.kill", "account": "A"})
        assert (await trader.submit(FCE, "buy", 1, 8000)).reason == "halted"
        await operator.request({"type": "control.resume", "account": "A"})
    assert PASSWORDS["service"] not in floor.service.log


@pytest.mark.parametrize(
    "message",
    [
        ORDER,
        {"type": "order.cancel_all", "account": "B"},
        {"type": "query.positions", "account": "B"},
        {"type": "query.orders"},
        {"type": "query.events", "after_seq": 0},
        {"type": "query.status"},
        {"type": "control.resume", "account": "A"},
        {"type": "position.set", "account": "A", "instrument": FCE, "qty": 1},
        {"type": "trade", "instrument": FCE, "price": 1, "qty": 1},
        {"type": "venue.cancelled", "id": "x", "account": "A"},
    ],
    ids=lambda message: message["type"],
)
async def test_a_trader_cannot_act_as_another_or_operate(floor, message):
    async with floor.client("trader_a") as trader:
        with pytest.raises(NotPermitted, match="does not let this user publish"):
            await trader.request(message)


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        ("orders.A.FCE", ORDER),
        ("orders.A.all", {"type": "query.positions", "account": "B"}),
        ("orders.A.shard-0", {"type": "query.events", "account": "B", "after_seq": 0}),
        ("orders.A.all", {"type": "control.kill", "account": "A"}),
        ("orders.A.FCE", {"type": "position.set", "account": "A", "instrument": FCE, "qty": 1}),
        ("orders.A.FCE", {"type": "venue.cancelled", "id": "x", "account": "A"}),
        ("query.all", {"type": "query.orders", "account": "B"}),
        ("query.all", {"type": "query.status"}),
        ("query.FCE", ORDER),
    ],
)
async def test_a_traders_own_subjects_carry_nothing_of_anothers(floor, subject, message):
    async with floor.plain("trader_a") as (wire, _):
        reply = await wire.request(f"coulisse.{subject}", json.dumps(message).encode(), PATIENCE_SECONDS)
    assert json.loads(reply.data)["type"] == "message.invalid"


async def test_a_query_that_names_no_account_shows_a_trader_only_its_own(floor):
    async with floor.client("trader_b", "B") as other, floor.plain("trader_a") as (wire, _):
        secret = (await other.submit(FCE, "buy", 1, 7990)).id
        for query in (b'{"type":"query.orders"}', b'{"type":"query.events","after_seq":0}'):
            reply = await wire.request("coulisse.orders.A.all", query, PATIENCE_SECONDS)
            assert secret.encode() not in reply.data
        assert [row.id for row in await other.orders()] == [secret]


async def test_a_trader_cannot_watch_another_or_use_anothers_inbox(floor):
    async with floor.client("trader_a") as trader:
        for account in ("B", None):
            with pytest.raises(NotPermitted, match=r"subscribe to coulisse\.events"):
                async with trader.events(account):
                    pass
    with pytest.raises(NotPermitted, match=r"subscribe to _INBOX\.trader_b"):
        await floor.client("trader_a", inbox_prefix="_INBOX.trader_b").connect()


@pytest.mark.parametrize(
    ("user", "action", "subject"),
    [
        *[
            ("trader_a", "subscribe", s)
            for s in ("_INBOX.>", ">", "coulisse.orders.B.*", "coulisse.venue.out.*")
        ],
        ("trader_a", "subscribe", "coulisse.events.alert"),
        ("trader_a", "subscribe", "_JOURNAL.>"),
        ("trader_a", "publish", "coulisse.events.account.A"),
        ("trader_a", "publish", "coulisse.venue.out.FCE"),
        ("trader_a", "publish", "_INBOX.trader_b.x"),
        ("trader_a", "publish", "$JS.API.STREAM.NAMES"),
        ("feed", "publish", "coulisse.orders.A.FCE"),
        ("feed", "subscribe", "coulisse.events.account.A"),
        ("gateway", "publish", "coulisse.control.all"),
        ("operator", "publish", "_JOURNAL.x"),
        *[
            ("operator", "publish", f"$JS.API.STREAM.{action}.x")
            for action in ("CREATE", "UPDATE", "DELETE", "PURGE", "MSG.DELETE")
        ],
        ("operator", "subscribe", "_INBOX.trader_a.>"),
    ],
)
async def test_the_server_refuses_a_subject_outside_a_role(floor, user, action, subject):
    async with floor.plain(user) as (wire, errors):
        await getattr(wire, action)(subject)
        assert "permissions violation" in str(await errors.get())


async def test_a_reply_subject_cannot_borrow_the_services_rights(floor):
    async with floor.plain("trader_a") as (wire, _), floor.plain("gateway") as (gateway, _):
        outgoing = await gateway.subscribe("coulisse.venue.out.*")
        await gateway.request("coulisse.query.all", b'{"type":"query.classes"}', PATIENCE_SECONDS)
        await wire.publish("coulisse.orders.A.FCE", b"{}", reply="coulisse.venue.out.FCE")
        order = json.dumps({**ORDER, "account": "A", "id": "after"}).encode()
        await wire.request("coulisse.orders.A.FCE", order, PATIENCE_SECONDS)
        assert json.loads((await outgoing.next_msg(None)).data).get("id") == "after"


async def test_a_feed_that_publishes_outside_its_role_is_told(floor):
    async with floor.client("feed") as feed:
        await feed.publish({"type": "control.kill"})
        await feed.request({"type": "query.classes"})
        with pytest.raises(NotPermitted):
            await feed.publish({"type": "control.kill"})


async def test_nobody_connects_without_a_password(floor):
    with pytest.raises(CannotConnect, match="refused the credentials"):
        await Client({"nats": {"url": floor.url}}).connect()


def test_the_shell_says_what_a_role_may_not_do(floor):
    done = shell("send", "-c", floor.service.config, "control.kill", env=os.environ | signed_in("trader_b"))
    assert (done.returncode, "publish to coulisse.control.all" in done.stderr) == (2, True)
    assert PASSWORDS["trader_b"] not in done.stderr


@pytest.mark.parametrize("command", [["journal", "--verify"], ["expiring"]])
def test_an_operator_can_read_the_journal(floor, command):
    done = shell(*command, "-c", floor.service.config, env=os.environ | signed_in("operator"))
    assert done.returncode == 0, done.stderr
