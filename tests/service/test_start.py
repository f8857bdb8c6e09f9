"""What a service checks, and says of itself, as it starts."""

import json

import nats
import pytest

from coulisse.config.deployment import load_config
from coulisse.errors import ConfigError
from coulisse.journal.sqlite import SqliteStores
from coulisse.service.vitals import Vitals
from support.nats import NatsServer
from support.service import Service, deployment


async def test_the_wall_clock_refuses_a_journal_that_a_rehearsal_left_in_the_future(tmp_path):
    with NatsServer(tmp_path) as server:
        with Service(tmp_path, config := deployment(server.url, tmp_path)):
            async with await nats.connect(server.url) as client:
                clock = {"type": "clock", "ts": "2098-03-03T10:00:00"}
                await client.request("desk.market.all", json.dumps(clock).encode(), 60)
        real = Service(tmp_path, config, clock="wall").start(until=None)
        assert real.wait() == 2
    assert "2098-03-03 10:00" in real.log


def test_only_the_settings_that_decide_orders_change_the_digest():
    def rules(**tables):
        return Vitals(0, 1, load_config({"plugins": {"index_futures": {}}} | tables)).rules

    assert rules() == rules(journal={"path": "other.db"}) != rules(checks={"tick": "warn"})


def test_a_journal_in_nobodys_home_is_a_wrong_setting():
    with pytest.raises(ConfigError, match="home of no user"):
        SqliteStores("~no-such-user/desk.db")
