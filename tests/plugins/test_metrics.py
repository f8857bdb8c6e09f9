import json
import os

import nats
from prometheus_client.parser import text_string_to_metric_families

from support.installed import declare
from support.nats import NatsServer
from support.service import Service, deployment

SLUGGARD = """
import time
from coulisse.api import Plugin, hookimpl

class Sluggard(Plugin):
    api_version = 1

    @hookimpl
    def coulisse_order_check(self):
        return lambda proposal, view: time.sleep(0.2)
"""


async def test_a_slow_hook_shows_in_the_metrics_by_plugin(tmp_path):
    (tmp_path / "sluggard.py").write_text(SLUGGARD)
    declare(tmp_path, "sluggard", sluggard="sluggard:Sluggard")
    path = os.pathsep.join(filter(None, (str(tmp_path), os.environ.get("PYTHONPATH"))))
    future = {"ts": "2026-03-02T10:00:00", "instrument": "FCE-202603", "price": "8000", "qty": 1}
    order = {"type": "order.new", "id": "1", "account": "A", "side": "buy", **future}
    with NatsServer(tmp_path) as server:
        config = deployment(server.url, tmp_path, "[plugins.index_futures]\n[plugins.sluggard]")
        with Service(tmp_path, config, env={"PYTHONPATH": path}) as service:
            async with await nats.connect(server.url) as client:
                for subject, message in (
                    ("market.FCE", {"type": "trade", **future}),
                    ("orders.A.FCE", order),
                ):
                    reply = await client.request(f"desk.{subject}", json.dumps(message).encode(), timeout=60)
            assert json.loads(reply.data)["type"] == "order.accepted"
            _, text = service.get("/metrics")
    seconds = {
        (sample.labels["plugin"], sample.labels["hook"]): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == "coulisse_hook_seconds_sum"
    }
    assert seconds["sluggard", "coulisse_order_check"] >= 0.2
    assert ("index_futures", "coulisse_limit_rule") in seconds
