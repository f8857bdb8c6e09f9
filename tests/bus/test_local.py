import asyncio
import json
from datetime import datetime, timedelta

import pytest

from coulisse import api
from coulisse.bus import BusStopped, LocalBus
from coulisse.config.deployment import load_config
from coulisse.engine import Engine, EngineFailure, shard_of
from coulisse.journal import Fenced, Journal, JournalError, MemoryStore
from coulisse.plugins.host import Host
from support.chaos import FUTURE, NOW, order, reference, until


def engine_with(plugin=None, *, settings=None, **options):
    plugins = {"index_futures": {}} | ({"probe": {}} if plugin else {})
    config = load_config({"plugins": plugins} | (settings or {}))
    return Engine(Host(config, {"probe": plugin} if plugin else None), **options)


class Gated(MemoryStore):
    """A store whose commits wait for `gate`, or fail."""

    def __init__(self):
        super().__init__()
        self.gate, self.waiting, self.failure = asyncio.Event(), False, None
        self.gate.set()

    async def append(self, position, frame, *, idle=False):
        self.waiting = True
        await self.gate.wait()
        self.waiting = False
        if self.failure:
            raise self.failure
        await super().append(position, frame)


async def bus_on(store, engine, **options):
    journal = Journal(store)
    await journal.lead(engine)
    return LocalBus(engine, journal, **options)


def venue_plugin(sent):
    class Line(api.Venue):
        async def run(self, bus):
            await asyncio.Future()

        def send(self, request):
            sent.append(request)

    class Probe(api.Plugin):
        api_version = 1

        @api.hookimpl
        def coulisse_venue(self):
            return Line()

    return Probe


async def test_a_request_is_answered_and_its_events_are_heard_until_the_listener_leaves():
    heard = []
    async with LocalBus(engine_with()) as bus:
        await bus.publish(reference())
        await bus.drain()
        stop = bus.listen(heard.append)
        answer = await bus.request(order("o1"))
        stop()
        await bus.request(order("o2"))
    assert answer.type == "order.accepted"
    assert heard == [answer]


async def test_bad_input_is_answered_and_a_stopped_bus_says_so():
    async with LocalBus(engine_with()) as bus:
        answer = await bus.request(order("o1", qty="many"))
    assert answer.type == "message.invalid"
    assert "qty" in answer.text
    with pytest.raises(BusStopped):
        await bus.request(order("o1"))


async def test_nothing_is_heard_before_the_commit_and_what_waited_commits_as_one():
    store, sent, heard = Gated(), [], []
    engine = engine_with(venue_plugin(sent), settings={"venue": "probe"})
    async with await bus_on(store, engine) as bus:
        await bus.request(reference())
        bus.listen(heard.append)
        records, seq = await store.last(), engine.seq
        store.gate.clear()
        answers = [asyncio.create_task(bus.request(order("first")))]
        await until(lambda: store.waiting)
        answers += [asyncio.create_task(bus.request(order(f"o{n}"))) for n in range(50)]
        answers += [
            asyncio.create_task(bus.request(each)) for each in (order("first"), {"type": "query.orders"})
        ]
        await until(lambda: engine.seq == seq + 51 and not bus.lanes)  # deciding goes on meanwhile
        assert (heard, sent, [answer for answer in answers if answer.done()]) == ([], [], [])
        store.gate.set()
        await asyncio.gather(*answers)
        assert (len(heard), len(sent), await store.last()) == (51, 51, records + 2)


async def test_a_commit_that_fails_stops_the_bus_and_answers_nobody():
    store, heard = Gated(), []
    with pytest.raises(JournalError, match="disk full"):
        async with await bus_on(store, engine_with()) as bus:
            await bus.request(reference())
            bus.listen(heard.append)
            store.failure = JournalError("disk full")
            with pytest.raises(BusStopped, match="disk full"):
                await bus.request(order("o1"))
    assert heard == []


async def test_a_leader_that_may_have_been_replaced_answers_no_query():
    store = MemoryStore()
    with pytest.raises(Fenced):
        async with await bus_on(store, engine_with()) as bus:
            await bus.request(reference())
            store.surely_leads = lambda: False
            assert (await bus.request({"type": "query.orders"})).type == "answer.orders"
            await Journal(store).lead(engine_with())
            with pytest.raises(BusStopped):
                await bus.request({"type": "query.orders"})


async def test_a_leader_that_was_replaced_just_after_a_commit_sends_nothing_to_the_venue():
    class Paused(MemoryStore):
        async def append(self, position, frame, *, idle=False):
            await super().append(position, frame)
            if b"order.accepted" in frame:
                await Journal(self).lead(engine_with())
                self.surely_leads = lambda: False

    sent = []
    with pytest.raises(Fenced):
        async with await bus_on(
            Paused(), engine_with(venue_plugin(sent), settings={"venue": "probe"})
        ) as bus:
            await bus.request(reference())
            await bus.publish(order("o1"))
    assert sent == []


async def test_a_feed_that_never_waits_still_lets_orders_through():
    async def flood(bus):
        for _ in range(100_000):
            await bus.publish({"type": "quote", "instrument": FUTURE, "bid": 7999, "ask": 8001})

    async with LocalBus(engine_with(wall_clock=True), wall_time=Wall()) as bus:
        await bus.request(reference())
        feed = asyncio.create_task(flood(bus))
        await until(lambda: bus.counts.conflated)
        assert (await bus.request(order("o1"))).type == "order.accepted"
        assert not feed.done()
        feed.cancel()


async def test_a_failure_in_apply_stops_the_bus_before_the_commit():
    class Broken(api.Extension):
        follows = (api.events.OrderAccepted,)
        state = api.Settings()

        def apply(self, event):
            raise RuntimeError("half applied")

    class Probe(api.Plugin):
        api_version = 1

        @api.hookimpl
        def coulisse_extension(self):
            return Broken()

    with pytest.raises(EngineFailure):
        async with LocalBus(engine_with(Probe)) as bus:
            await bus.request(reference())
            seq = bus.journal.head.last_seq
            with pytest.raises(BusStopped):
                await bus.request(order("o1"))
    assert bus.journal.head.last_seq == seq


async def test_full_lanes_make_senders_wait_and_lose_nothing():
    async with LocalBus(engine_with(settings={"service": {"queue_size": 10}})) as bus:
        await bus.request(reference())
        answers = await asyncio.gather(*(bus.request(order(f"o{n}")) for n in range(100)))
        assert bus.counts.waits
    assert [answer.id for answer in sorted(answers, key=lambda answer: answer.seq)] == [
        f"o{n}" for n in range(100)
    ]


async def test_leaving_drains_what_is_queued_to_the_venue():
    sent = []
    async with LocalBus(engine_with(venue_plugin(sent), settings={"venue": "probe"})) as bus:
        for message in (reference(), order("o1"), order("o2")):
            await bus.publish(message)
    assert [request.id for request in sent] == ["o1", "o2"]


async def test_after_a_restart_the_venue_is_asked_and_nothing_is_sent_again():
    store, sent = MemoryStore(), []
    async with await bus_on(store, engine_with(venue_plugin(sent), settings={"venue": "probe"})) as bus:
        await bus.request(reference())
        await bus.request(order("o1"))
    async with await bus_on(store, engine_with(venue_plugin(sent), settings={"venue": "probe"})):
        pass
    assert [type(request) for request in sent] == [api.outbound.SendOrder, api.outbound.AskStatus]


async def test_a_task_that_raises_is_started_again_and_a_bad_listener_stops_nothing():
    runs = []

    async def feed(bus):
        runs.append(bus)
        if len(runs) == 1:
            raise OSError("line down")
        await bus.request(reference())
        await bus.request(order("fed"))

    class Probe(api.Plugin):
        api_version = 1

        @api.hookimpl
        def coulisse_tasks(self):
            return [feed]

    heard = []
    async with LocalBus(engine_with(Probe)) as bus:
        bus.listen(lambda event: 1 / 0)
        bus.listen(heard.append)
        await until(lambda: heard and heard[-1].type == "order.accepted")
    assert (len(runs), bus.counts.failures) == (2, {"probe": 1})


class Wall:
    def __init__(self, text=NOW):
        self.now = datetime.fromisoformat(text)

    def __call__(self):
        return self.now


async def test_under_the_wall_clock_the_bus_stamps_the_time_and_fires_timers_unasked():
    wall, heard = Wall(), []
    async with LocalBus(engine_with(wall_clock=True), wall_time=wall) as bus:
        bus.listen(heard.append)
        await bus.request(reference())
        assert (await bus.request({"type": "clock", "ts": NOW})).type == "message.invalid"
        assert (await bus.request(order("late", deadline="2026-03-02T09:59:59"))).reason == "stale"
        assert (await bus.request(order("o1", ts="2027-01-01T00:00:00"))).ts == wall.now
        wall.now += timedelta(hours=13)
        await until(lambda: any(event.type == "order.cancelled" for event in heard))


async def test_timers_missed_while_down_fire_in_order_with_their_own_times():
    store, wall, heard = MemoryStore(), Wall(), []
    async with await bus_on(store, engine_with(wall_clock=True), wall_time=wall) as bus:
        await bus.request(reference())
        await bus.request(order("wednesday", tif="gtd", expire_date="2026-03-04"))
        await bus.request(order("monday"))
    wall.now += timedelta(days=7)
    async with await bus_on(store, engine_with(wall_clock=True), wall_time=wall) as bus:
        bus.listen(heard.append)
    ended = [(event.id, event.ts.day) for event in heard if event.type == "order.cancelled"]
    assert ended == [("monday", 2), ("wednesday", 4)]


async def test_a_window_waits_for_the_prices_that_were_queued_when_it_closed():
    wall, heard = Wall("2026-03-20T15:39:00+01:00"), []
    async with LocalBus(engine_with(wall_clock=True), wall_time=wall) as bus:
        bus.listen(heard.append)
        await bus.request(
            {"type": "position.set", "account": "A", "instrument": FUTURE, "qty": 1, "price": 8000}
        )
        opening = wall.now + timedelta(minutes=1)
        for step in range(81):  # every 15 seconds from 15:40 to 16:00, rising by 1
            ts = opening + timedelta(seconds=15 * step)
            await bus.publish({"type": "price", "symbol": "CAC40", "price": 8000 + step, "ts": ts})
        wall.now += timedelta(minutes=22)
    assert [event.price for event in heard if event.type == "edsp.fixed" and event.code == "FCE"] == [8040]


async def test_a_half_collected_window_comes_back():
    store, heard = MemoryStore(), []
    opening = datetime.fromisoformat("2026-03-20T15:40:00+01:00")
    for steps in (range(40), range(40, 81)):
        async with await bus_on(store, engine_with()) as bus:
            bus.listen(heard.append)
            for step in steps:
                ts = opening + timedelta(seconds=15 * step)
                await bus.publish({"type": "price", "symbol": "CAC40", "price": 8000 + step, "ts": ts})
            await bus.publish({"type": "clock", "ts": ts + timedelta(seconds=10)})
    assert [event.price for event in heard if event.type == "edsp.fixed" and event.code == "FCE"] == [8040]


async def test_the_messages_clock_resumes_where_a_tick_left_it():
    store = MemoryStore()
    async with await bus_on(store, engine_with()) as bus:
        await bus.request(reference())
        await bus.request({"type": "clock", "ts": "2026-03-02T10:30:00+01:00"})
    async with await bus_on(store, engine_with()) as bus:
        assert (await bus.request(order("o1"))).ts.isoformat() == "2026-03-02T10:30:00+01:00"


async def test_events_are_queried_by_account_and_in_pages():
    async def ids(bus, **fields):
        answer = await bus.request({"type": "query.events", **fields})
        return [json.loads(bytes(event)).get("id") for event in answer.events], answer.next

    async with LocalBus(engine_with()) as bus:
        await bus.request(reference())
        seqs = [(await bus.request(order(f"o{n}", "AB"[n % 2], tags={"x": "A"}))).seq for n in range(6)]
        assert await ids(bus, after_seq=seqs[3]) == (["o4", "o5"], None)
        assert await ids(bus, after_seq=2**62) == ([], None)
        first, following = await ids(bus, after_seq=0, account="A", limit=2)
        assert first == ["o0", "o2"]
        assert await ids(bus, after_seq=0, account="A", after=following) == (["o4"], None)
        assert (
            await bus.request({"type": "query.events", "after_seq": 0, "after": "x"})
        ).type == "message.invalid"


async def test_a_shard_takes_nothing_that_belongs_to_another():
    engine = engine_with(shard=1 - shard_of("CAC40", 2), shards=2)
    async with LocalBus(engine) as bus:
        await bus.publish(reference())
        assert "belongs to shard" in (await bus.request(order("o1"))).text
    assert engine.seq == 0
