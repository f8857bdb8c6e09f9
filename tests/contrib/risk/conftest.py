import itertools
import tomllib

import pytest

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.messages.codec import encode
from coulisse.plugins.host import Host


class Firm:
    """An engine behind a gateway, so orders fill only when a test says so. FCE is at 8000."""

    def __init__(self, limits, *, venue="gateway", shard=0, shards=1, journal=None):
        products = "[plugins.index_futures]\n[plugins.cac40_weeklies]"
        config = load_config(tomllib.loads(f'venue = "{venue}"\n{products}\n[plugins.risk]\n{limits}'))
        self.engine = Engine(Host(config), shard=shard, shards=shards)
        self.journal, self.events, self._ids = list(journal or ()), [], itertools.count(len(journal or ()))
        for data in self.journal:
            self.engine.recover(data)
        self.engine.resume()
        self.at("10:00:00")
        self.send("trade", instrument="FCE-202603", price=8000, qty=1)

    def send(self, type, **fields):
        outcome = self.engine.process(self.engine.codec.convert_input({"type": type, **fields}))
        self.journal += map(encode, outcome.recorded)
        self.events = outcome.events
        return outcome.answer

    def at(self, time, day="2026-03-02"):
        self.send("clock", ts=f"{day}T{time}")

    def order(self, qty, account="A", price=8000, **fields):
        """A buy, or for a negative `qty` a sell."""
        what = {} if "legs" in fields else {"instrument": "FCE-202603"}
        order = {"id": f"o{next(self._ids)}", "side": "buy" if qty > 0 else "sell", **what, **fields}
        answer = self.send("order.new", account=account, qty=abs(qty), price=price, **order)
        if answer.type == "order.accepted" and answer.pending:
            self.send("venue.ack", id=answer.id, account=account)
        return answer

    def passes(self, *args, **fields):
        answer = self.order(*args, **fields)
        assert answer.type == "order.accepted", answer
        return answer

    def refuses(self, *args, **fields):
        """The refusal's text."""
        answer = self.order(*args, **fields)
        assert (answer.type, getattr(answer, "reason", None)) == ("order.rejected", "risk_limit"), answer
        return answer.text

    def amend(self, order, **fields):
        return self.send("order.amend", id=order.id, account=order.account, **fields)

    def fill(self, order, qty=1):
        exec_id = f"x{next(self._ids)}"
        self.send("venue.fill", id=order.id, account=order.account, exec_id=exec_id, qty=qty, price=8000)

    def hold(self, qty, account="A", instrument="FCE-202603"):
        self.send("position.set", account=account, instrument=instrument, qty=qty, price=8000)


@pytest.fixture
def firm_with():
    return Firm
