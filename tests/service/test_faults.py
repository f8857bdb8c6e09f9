"""Short seeded runs of each fault. The audit at the end of a run holds the assertions."""

import contextlib
import sys

import pytest

from support import chaos
from support.service import Service, deployment

FAULTS = {"kill-sqlite": 3, "lose-node": 1, "pause-leader": 1}


@pytest.mark.parametrize("name", chaos.FAULTS)
async def test_no_answered_order_is_lost_or_doubled(tmp_path, name):
    faults = FAULTS.get(name, 2)
    report = await chaos.run(name, tmp_path, seed=1, faults=faults)
    assert report.faults == faults
    assert report.orders > 20 * faults


SLOW_ENGINE = """
import time
from coulisse.cli import main
from coulisse.engine import Engine

def process(self, message, now=None, plain=Engine.process):
    slow = getattr(message, "id", "") == "slow" and not self.underlying_of_order("A", "slow")
    until = time.thread_time() + 1.2 * slow
    while time.thread_time() < until:
        pass
    return plain(self, message, now)

Engine.process = process
main()
"""


async def test_work_that_outlasts_the_lease_is_committed_in_the_end(tmp_path, server, client):
    config = deployment(server.url, tmp_path, store="jetstream", journal="lease_seconds = 0.5")
    pair = [Service(tmp_path, config, program=[sys.executable, "-c", SLOW_ENGINE]) for _ in range(2)]
    with contextlib.ExitStack() as stack:
        for service, until in zip(pair, ("ready", "standing by"), strict=True):
            stack.callback(service.kill)
            service.start(until)
        await chaos.insist(client, "desk.market.FCE", chaos.reference())
        assert (await chaos.insist(client, "desk.orders.A.FCE", chaos.order("slow")))[
            "type"
        ] == "order.accepted"
    assert any(
        service.logs("the engine stalled for too long, so the lease is lengthened") for service in pair
    )
