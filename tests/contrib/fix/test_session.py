"""The sequence numbers, against a real acceptor. The journal here is a list that a test can hold shut."""

import asyncio
import contextlib
import threading

import pytest

from coulisse.api import ConfigError
from coulisse_fix.fields import Outgoing
from coulisse_fix.profile import Profile
from support.fix_broker import Broker, until
from support.fix_text import settings

pytestmark = pytest.mark.fix
ORDER = {11: "A.o1", 54: "1", 55: "FCE"}


class Journal:
    def __init__(self):
        self.offered, self.kept = [], []
        self.open, self.broken = threading.Event(), False
        self.open.set()

    def __call__(self, message):
        self.offered.append(message.get(17))
        self.open.wait()
        if self.broken:
            raise OSError("No space left on device")
        self.kept.append(message.get(17))


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@contextlib.asynccontextmanager
async def started(broker, journal):
    from coulisse_fix.session import Session

    session = Session(Profile(settings(**broker.table), "DESK"), journal, print, lambda: None)
    session.start()
    try:
        yield session
    finally:
        journal.open.set()
        await asyncio.to_thread(session.stop)


async def in_step(session):
    await until(lambda: session.in_step or session.probe())


def next_expected(broker):
    return int((broker.folder / "fix-store/FIX.4.4-DESK-BROKER.seqnums").read_text().split(":")[1])


async def test_the_stored_sequence_number_waits_for_the_journal(broker):
    journal = Journal()
    async with started(broker, journal) as session:
        await until(lambda: session.logged_on)
        journal.open.clear()
        await broker.report(ORDER, "150=F|17=t1")
        await until(lambda: journal.offered)
        assert next_expected(broker) == 2  # the logon was 1
        journal.open.set()
        await until(lambda: next_expected(broker) == 3)


async def test_a_report_that_the_journal_refused_comes_again_and_none_overtakes_it(broker):
    journal = Journal()
    async with started(broker, journal) as session:
        await in_step(session)
        journal.open.clear()
        await broker.report(ORDER, "150=F|17=t1")
        await broker.report(ORDER, "150=F|17=t2")
        journal.broken = True
        journal.open.set()
        await until(lambda: len(journal.offered) > 1)
        assert journal.offered[:2] == ["t1", "t1"]
        journal.broken = False
        await until(lambda: len(journal.kept) == 2)
    assert journal.kept == ["t1", "t2"]


@pytest.mark.parametrize("admin", ["35=5", "35=3|45=1"])
async def test_a_logout_or_a_reject_beyond_a_gap_does_not_hide_the_gaps_first_report(broker, admin):
    journal = Journal()
    async with started(broker, journal) as session:
        await in_step(session)
        broker.line.cut()
        await until(lambda: not session.logged_on)
        await broker.report(ORDER, "150=F|17=t1")
        broker.line.deaf_after_logon, broker.line.down = True, False
        await until(lambda: b"\x0135=2\x01" in broker.line.lost)
        await broker.send(admin)
        await until(lambda: journal.offered or not session.logged_on)
        broker.line.cut()
        await until(lambda: not session.logged_on)
        broker.line.mend()
        await in_step(session)
    assert "t1" in journal.kept


async def test_nothing_is_sent_or_kept_for_later_while_the_session_is_down(broker):
    broker.line.cut()
    async with started(broker, Journal()) as session:
        assert session.send(Outgoing("H", list(ORDER.items()))) is None
        broker.line.mend()
        await in_step(session)
    assert broker.all("H") == []


async def test_a_stop_logs_out_and_the_next_start_goes_on_counting(broker):
    for _ in range(2):
        async with started(broker, Journal()) as session:
            await in_step(session)
        await broker.next("5")
    assert [int(message[34]) for message in broker.got] == list(range(1, len(broker.got) + 1))


@pytest.mark.parametrize(
    ("hours", "cause"), [({"StartTime": "six"}, "six"), ({"StartTime": "06:00:00"}, "EndTime")]
)
def test_quickfix_judges_its_own_settings_before_the_start(tmp_path, hours, cause):
    from coulisse_fix.session import check_engine_settings

    with pytest.raises(ConfigError, match=f"plugins.fix.*{cause}"):
        check_engine_settings(Profile(settings(store=str(tmp_path), quickfix=hours), "DESK"))


def test_a_dictionary_that_quickfix_cannot_use_stops_the_start(tmp_path):
    from coulisse_fix.session import check_engine_settings

    (tmp_path / "broker.xml").write_text('<fix><fields><field number="1" type="STRING"/></fields></fix>')
    table = settings(store=str(tmp_path), dictionary=str(tmp_path / "broker.xml"))
    with pytest.raises(ConfigError, match=r"broker\.xml"):
        check_engine_settings(Profile(table, "DESK"))
