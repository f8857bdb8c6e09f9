"""An engine driven by JSON, with its journal kept, so that a test can restart it."""

import json
import tomllib
from decimal import Decimal, InvalidOperation

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.errors import InvalidMessage
from coulisse.messages.codec import encode
from coulisse.plugins.host import Host

PRODUCTS = """
[plugins.ieo]
classes = ["TO1", "TO2", "1TO", "DY1", "GL1", "GL3", "ING"]
[plugins.cac40_weeklies]
[plugins.index_futures]
[plugins.commodity_options]
[plugins.dividend_futures]
classes = ["TO8", "XFC"]
"""
GATEWAY = 'venue = "gateway"\n' + PRODUCTS
ONE_SHARE = """
[plugins.ieo]
classes = ["TO1", "1TO", "TO2"]
[plugins.dividend_futures]
classes = ["TO8"]
class.TO8.underlying = "TO1"
[plugins.stock_futures]
classes = ["TOTAL_FR"]
class.TOTAL_FR.underlying = "TO1"
"""


def _word(value):
    if isinstance(value, list):
        return ",".join(map(_word, value))
    try:
        return f"{Decimal(value).normalize():f}" if isinstance(value, str) else str(value)
    except InvalidOperation:
        return value


class Events(list):
    def of(self, kind, fields=""):
        """The events of a type; with `fields`, each as those values with spaces between."""
        found = [event for event in self if event["type"] == kind]
        return [" ".join(_word(e.get(name)) for name in fields.split()) for e in found] if fields else found


class Rig:
    def __init__(self, config=PRODUCTS, at="2026-03-02 10:00", **options):
        self.config, self.options = config, options
        self.engine = self.fresh()
        self.journal, self.outbound, self.answer = [], Events(), None
        self.at(at)

    def fresh(self):
        return Engine(Host(load_config(tomllib.loads(self.config))), **self.options)

    def at(self, moment):
        stamp = moment.replace(" ", "T")
        return self.send("clock", ts=stamp if stamp.count(":") > 1 else stamp + ":00")

    def attempt(self, type, /, **fields):
        fields = {"class" if name == "code" else name: value for name, value in fields.items()}
        try:
            outcome = self.engine.process(self.engine.codec.convert_input({"type": type, **fields}))
        except InvalidMessage as error:
            outcome = self.engine.refuse(str(error))
        return self.take(outcome)

    def take(self, outcome):
        self.journal += [encode(event) for event in outcome.recorded]
        self.outbound = Events(json.loads(encode(outcome.outbound)))
        self.answer = json.loads(encode(outcome.answer))
        assert "a fault in Coulisse" not in self.answer.get("text", "")
        return Events(json.loads(encode(outcome.events)))

    def send(self, type, /, **fields):
        events = self.attempt(type, **fields)
        assert self.answer["type"] != "message.invalid", self.answer["text"]
        return events

    def invalid(self, type, /, **fields):
        self.attempt(type, **fields)
        assert self.answer["type"] == "message.invalid", self.answer
        return self.answer["text"]

    def ask(self, what, **fields):
        self.send(f"query.{what}", **fields)
        return self.answer

    def limits(self, instrument, fields="reference low high"):
        answer = self.ask("limits", **{"legs" if isinstance(instrument, list) else "instrument": instrument})
        return answer.get("reason") or Events([answer]).of("answer.limits", fields)[0]

    def order(self, id, side, qty, price, instrument="FCE-202603", account="A", **more):
        subject = {"legs" if isinstance(instrument, list) else "instrument": instrument}
        return self.send(
            "order.new", id=id, account=account, side=side, qty=qty, price=price, **subject, **more
        )

    def verdict(self, *arguments, **more):
        """`accepted`, or the reason for which a new order is refused."""
        self.order(f"v{self.engine.cause}", *arguments, **more)
        return self.answer.get("reason", "accepted")

    def trade(self, instrument, price, qty=1):
        return self.send("trade", instrument=instrument, price=price, qty=qty)

    def hold(self, instrument, price=None, **accounts):
        for account, qty in accounts.items():
            self.send("position.set", account=account, instrument=instrument, qty=qty, price=price)

    def positions(self, fields="account instrument qty"):
        return [
            " ".join(_word(row.get(f)) for f in fields.split()) for row in self.ask("positions")["positions"]
        ]

    def working(self, fields="id state leaves"):
        return [" ".join(_word(row[f]) for f in fields.split()) for row in self.ask("orders")["orders"]]

    def alerts(self):
        return [alert["code"] for alert in self.ask("status")["alerts"]]

    def folded(self, snapshot=None, after=0):
        engine = self.fresh()
        if snapshot is not None:
            engine.restore(snapshot)
        for data in self.journal[after:]:
            engine.recover(data)
        return engine

    def restart(self, config=None, *, from_snapshot=False):
        """Recover as the service does, and check that nothing durable was lost."""
        live, clock = self.engine.snapshot(), self.engine.now
        self.config = config or self.config
        self.engine = self.folded(live, len(self.journal)) if from_snapshot else self.folded()
        assert config or self.engine.snapshot() == live
        self.take(self.engine.resume(clock))


def legs(*pairs):
    return [{"instrument": instrument, "ratio": ratio} for instrument, ratio in pairs]
