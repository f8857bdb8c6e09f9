"""The real engine and bus, the plugin, QuickFIX, and an acceptor that validates all that it gets."""

import contextlib
from decimal import Decimal

import pytest
import structlog

from coulisse.bus.local import LocalBus
from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.plugins.host import Host
from coulisse_fix import booking
from coulisse_fix.profile import PASSWORD_VARIABLE
from support.fix_broker import VERSIONS, Broker, until

pytestmark = pytest.mark.fix
both_versions = pytest.mark.parametrize("broker", VERSIONS, indirect=True)
FUTURE, LATER, CALL = "FCE-202603", "FCE-202604", "DY1-202603-C-52"
SPREAD = [{"instrument": FUTURE, "ratio": 1}, {"instrument": LATER, "ratio": -1}]


class Desk:
    def __init__(self, bus):
        self.bus, self.events, self._taken = bus, [], 0
        bus.listen(self.events.append)

    async def send(self, kind, **fields):
        answer = await self.bus.request({"type": kind, **fields})
        assert not answer.type.endswith(("invalid", "rejected")), answer
        return answer

    async def order(self, id="o1", account="A", **more):
        terms = {"side": "buy", "qty": 10, "price": 8000} | ({} if "legs" in more else {"instrument": FUTURE})
        await self.send("order.new", id=id, account=account, **terms | more)

    async def time_out(self):
        await self.send("clock", ts="2026-03-02T10:00:30")

    async def next(self, kind):
        """The next event of this type, after the last that was returned."""

        def found():
            return [at for at in range(self._taken, len(self.events)) if self.events[at].type == kind]

        at = (await until(found, lambda: f"No {kind} in {self.events[self._taken :]}"))[0]
        self._taken = at + 1
        return self.events[at]

    async def positions(self):
        return {row.instrument: row.qty for row in (await self.send("query.positions")).positions}

    async def working(self):
        return [(row.id, row.state, row.leaves) for row in (await self.send("query.orders")).orders]

    async def alerts(self):
        return [alert.code for alert in (await self.send("query.status")).alerts]


@pytest.fixture
def broker(tmp_path, request):
    with Broker(tmp_path, getattr(request, "param", "4.4")) as broker:
        yield broker


@contextlib.asynccontextmanager
async def desk_on(broker, **table):
    plugins = {"index_futures": {}, "ieo": {"classes": ["DY1"]}, "fix": broker.table | table}
    config = {"venue": "fix", "plugins": plugins, "checks": {"price_limit": "off", "delta_limit": "off"}}
    async with LocalBus(Engine(Host(load_config(config)))) as bus:
        desk = Desk(bus)
        await desk.send("clock", ts="2026-03-02T10:00:00")
        yield desk


async def live_order(desk, broker, kind="D", **more):
    await desk.order(**more)
    order = await broker.next(kind)
    await broker.report(order, "150=0")
    await desk.next("order.live")
    return order


@both_versions
async def test_an_order_is_confirmed_amended_filled_corrected_busted_and_cancelled(broker):
    async with desk_on(broker, security_ids={FUTURE: "1001"}, header_fields={"50": "TRADER1"}) as desk:
        order = await live_order(desk, broker, tif="gtd", expire_date="2026-03-06")
        assert [order[tag] for tag in (50, 48, 38, 44, 432)] == ["TRADER1", "1001", "10", "8000", "20260306"]

        await desk.send("order.amend", id="o1", account="A", request="r1", qty=12, price="7999.5")
        amend = await broker.next("G")
        assert [amend[tag] for tag in (41, 37, 38, 44)] == [order[11], "V1", "12", "7999.5"]
        await broker.report(amend, "150=5")
        assert (await desk.next("order.live")).request == "r1"

        await broker.report(amend, "150=F|39=1|17=t1|32=4|31=7999.5")
        await broker.report(amend, "150=F|39=1|17=t1|32=4|31=7999.5")
        await broker.report(amend, "150=G|39=1|17=t2|19=t1|32=3|31=7999")
        fills = [await desk.next("order.filled") for _ in range(2)]
        assert [(fill.qty, fill.price, fill.leaves) for fill in fills] == [
            (4, Decimal("7999.5"), 8),
            (3, 7999, 9),
        ]
        assert await desk.positions() == {FUTURE: 3}
        await broker.report(amend, "150=H|39=1|19=t2")
        await desk.next("order.busted")
        assert await desk.positions() == {}

        await desk.send("order.cancel", id="o1", account="A")
        cancel = await broker.next("F")
        assert cancel[41] == amend[11]
        await broker.send(f"35=9|37=V1|11={cancel[11]}|41={cancel[41]}|39=1|434=1|102=2|58=Not now")
        assert "Not now" in (await desk.next("cancel.rejected")).text
        await desk.send("control.kill")
        await broker.report(await broker.next("F"), "150=4|39=4")
        assert (await desk.next("order.cancelled")).reason == "kill"
        assert not [code for code in await desk.alerts() if code.startswith("fix")]
    assert broker.rejected == []


@both_versions
@pytest.mark.parametrize("leg_fills", ["reports", "group"])
async def test_a_strategy_reported_whole_and_by_leg_is_booked_once(broker, leg_fills):
    async with desk_on(broker, leg_fills=leg_fills) as desk:
        order = await live_order(desk, broker, "AB", legs=SPREAD, side="sell", price=-5)
        assert "|555=2|600=FCE|608=FXXXXX|609=FUT|610=202603|623=1|624=1|600=FCE|" in order.text
        legs = "|555=2|600=FCE|610=202603|623=1|637=8000|600=FCE|610=202604|623=1|637=8005"
        await broker.report(order, "150=F|39=1|442=3|32=4|31=-5", legs)
        await broker.report(order, "150=F|39=1|442=2|54=2|200=202603|32=4|31=8000")
        await broker.report(order, "150=F|39=1|442=2|54=1|200=202604|32=4|31=8005")
        await desk.send("order.amend", id="o1", account="A", price=-6)
        await broker.report(await broker.next("AC"), "150=5|39=1")
        await desk.next("order.live")
        assert await desk.positions() == {FUTURE: -4, LATER: 4}
        assert await desk.working() == [("o1", "working", 6)]
        await desk.send("order.cancel", id="o1", account="A")
        await broker.report(await broker.next("F"), "150=4|39=4")
        await desk.next("order.cancelled")
    assert broker.rejected == []


async def test_a_strategys_trade_that_comes_only_in_the_other_form_raises_an_alert(broker, monkeypatch):
    monkeypatch.setattr(booking, "LEGS_SECONDS", 0)
    async with desk_on(broker) as desk:
        order = await live_order(desk, broker, "AB", legs=SPREAD, price=-5)
        await broker.report(order, "150=F|39=1|442=3|32=4|31=-5")
        assert "leg_fills" in (await desk.next("alert")).text


@both_versions
async def test_an_instruction_is_confirmed_refused_or_withdrawn(broker):
    async def answer(request, status):
        ids = f"721=p{status}|710={request[710]}|713={request.get(713, request[710])}|722={status}"
        terms = "|".join(f"{tag}={request[tag]}" for tag in (709, 712, 715, 1, 581, 55, 60))
        await broker.send(f"35=AM|{ids}|{terms}|702=1|703=EX|704=3|753=1|707=CASH|708=0")

    async with desk_on(broker, parties=[{"role": 4, "id": "CLEARER"}]) as desk:
        await desk.send("position.set", account="A", instrument=CALL, qty=10)
        await desk.send("exercise", id="e1", account="A", instrument=CALL, qty=3)
        exercise = await broker.next("AL")
        assert [exercise[tag] for tag in (709, 704, 202, 715, 448)] == ["1", "3", "52", "20260302", "CLEARER"]
        await answer(exercise, 0)
        await desk.next("exercise.confirmed")

        await desk.send("exercise.withdraw", id="e1", account="A")
        await answer(await broker.next("AL"), 2)
        assert (await desk.next("exercise.rejected")).request == "withdraw"
        await desk.send("exercise.withdraw", id="e1", account="A")
        await answer(await broker.next("AL"), 3)
        await desk.next("exercise.withdrawn")

        await desk.send("clock", ts="2026-03-20T10:00:00")
        await desk.send("abandon", id="e2", account="A", instrument=CALL, qty=3)
        abandon = await broker.next("AL")
        assert abandon[709] == "2"
        await answer(abandon, 2)
        assert (await desk.next("exercise.rejected")).reason == "venue"
    assert broker.rejected == []


@both_versions
async def test_requests_lost_with_the_connection_are_asked_about_and_not_sent_again(broker):
    async with desk_on(broker) as desk:
        await live_order(desk, broker)
        broker.line.deaf = True
        await desk.order("lost")
        await desk.send("order.amend", id="o1", account="A", qty=20)
        await until(lambda: b"\x0135=G\x01" in broker.line.lost)
        broker.line.cut()
        await desk.time_out()
        broker.line.mend()
        questions = {
            question[790].split(".")[1]: question for question in [await broker.next("H") for _ in "12"]
        }
        await broker.report(questions["lost"], "150=I|39=8|103=5|37=NONE")
        assert (await desk.next("order.rejected")).id == "lost"
        await broker.report(questions["o1"], "150=I|39=0|11=A.o1|38=10|44=8000")
        await desk.next("amend.rejected")
        assert await desk.working() == [("o1", "working", 10)]
    assert (len(broker.all("D")), broker.all("G"), broker.rejected) == (1, [], [])


async def test_a_lost_cancel_goes_again_only_after_the_venue_says_that_the_order_works(broker):
    async with desk_on(broker) as desk:
        await live_order(desk, broker)
        broker.line.deaf = True
        await desk.send("control.kill")
        await desk.time_out()
        await until(lambda: b"\x0135=H\x01" in broker.line.lost)
        broker.line.cut()
        broker.line.mend()
        question = await broker.next("H")
        assert broker.all("F") == []
        await broker.report(question, "150=I|39=0")
        await broker.report(await broker.next("F"), "150=4|39=4")
        assert (await desk.next("order.cancelled")).reason == "kill"


async def test_a_status_that_reveals_missing_fills_raises_an_alert_and_invents_none(broker):
    async with desk_on(broker) as desk:
        await desk.order()
        await broker.next("D")
        await desk.time_out()
        await broker.report(await broker.next("H"), "150=I|39=1|14=2|6=8000")
        await desk.next("order.live")
        assert "has filled 2 lots" in (await desk.next("alert")).text
        assert await desk.positions() == {}


async def test_while_the_session_is_down_an_order_is_refused_a_cancel_waits_and_an_alert_is_open(broker):
    async with desk_on(broker, max_wait_seconds=0) as desk:
        await until(lambda: broker.all("1"))
        await broker.report({11: "after the heartbeat", 54: "1", 55: "FCE"}, "150=0")
        while (await desk.next("alert")).code != "fix_report":
            pass
        await live_order(desk, broker)
        broker.line.cut()
        assert (await desk.next("alert")).code == "fix_session"
        await desk.order("o2")
        assert "not logged on" in (await desk.next("order.rejected")).text
        await desk.send("order.cancel", id="o1", account="A")
        broker.line.mend()
        await broker.next("F")
        assert "fix_session" not in await desk.alerts()
    assert len(broker.all("D")) == 1


async def test_an_order_made_before_the_logon_goes_out_after_it(broker):
    broker.line.cut()
    async with desk_on(broker) as desk:
        await desk.order()
        broker.line.mend()
        assert (await broker.next("D"))[11] == "A.o1"


@both_versions
async def test_a_session_or_business_reject_refuses_its_order(broker):
    async with desk_on(broker) as desk:
        await desk.order(account="BAD-VALUE")
        assert "RefTagID 1" in (await desk.next("order.rejected")).text
        await desk.order(account="UNSUPPORTED")
        assert "BusinessRejectReason 3" in (await desk.next("order.rejected")).text


async def test_a_wholesale_order_with_no_mapping_is_refused_and_never_reaches_the_book(broker):
    async with desk_on(broker) as desk:
        await desk.order("block", facility="lis", qty=1000)
        assert "facility.lis" in (await desk.next("order.rejected")).text
        await live_order(desk, broker)
    assert len(broker.all("D")) == 1


@both_versions
async def test_a_users_text_stays_in_its_field_and_its_fill_finds_its_way_back(broker):
    async with desk_on(broker, tags={"note": 58, "client": {"role": 3}}, max_id_length=20) as desk:
        tags = {"note": "x\x0138=999\x0110=000\x01", "client": "Société|54=2"}
        order = await live_order(desk, broker, id="38=9|é%41", account="口座=1", tags=tags)
        assert (order[38], order[54], len(order[11])) == ("10", "1", 20)
        assert order[58] == "x%0138%3D999%0110%3D000%01"
        assert order[448] == "Soci%C3%A9t%C3%A9%7C54%3D2"
        await broker.report(order, "150=F|39=2|32=10|31=8000", "|354=8|355=x|32=999|20001=extra")
        fill = await desk.next("order.filled")
        assert (fill.account, fill.id, fill.qty) == ("口座=1", "38=9|é%41", 10)
    assert broker.rejected == []


async def test_no_report_is_dropped_in_silence(broker):
    async with desk_on(broker) as desk:
        order = await live_order(desk, broker)
        await broker.report(order, "150=F|39=1|54=Z|32=4|31=8000")
        assert "rejected unread" in (await desk.next("alert")).text
        await broker.report(order, "150=F|39=1|11=999|17=t9|32=4|31=8000")
        assert "ExecID=t9" in (await desk.next("alert")).text
        await broker.report(order, "150=F|39=1|32=0|31=8000")
        assert "qty" in (await desk.next("alert")).text
        await broker.report(order, "150=F|39=1|11=A.other|32=4|31=8000")
        assert "other" in (await desk.next("alert")).text
        assert await desk.positions() == {}
        await broker.report(order, "150=C|39=C")
        await desk.next("order.cancelled")


async def test_the_password_reaches_the_venue_and_no_log_event_or_file(broker, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong-hunter2")
    with structlog.testing.capture_logs() as logs:
        async with desk_on(broker, username="trader", log_messages=True) as desk:
            alert = await desk.next("alert")
    logon = await broker.next("A")
    assert (logon[553], logon[554]) == ("trader", "wrong-hunter2")
    assert "The password *** is not right" in alert.text
    assert "|554=***|" in str(logs)
    stored = [file.read_text() for file in (broker.folder / "fix-store").iterdir()]
    assert stored and "hunter2" not in str([logs, desk.events, stored])
