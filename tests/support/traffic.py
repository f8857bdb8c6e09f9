"""A random stream of every kind of input, over the weeks around an expiry. Its prices are made up."""

from datetime import datetime, timedelta

from support.rig import ONE_SHARE, legs

CONFIG = (
    ONE_SHARE
    + """
[plugins.cac40_weeklies]
[plugins.commodity_options]
classes = ["OBM"]
[plugins.index_futures]
classes = ["FCE"]
class.FCE.spiking = { window_seconds = 600, offset = -1 }
[plugins.risk.firm]
max_position = 20
"""
)
PRICES = {
    "FCE-202603": 8000,
    "FCE-202606": 7950,
    "2PX-202603-C-8000": 40,
    "TO1-202603-C-36": 2,
    "TO1-202604-P-38": 3,
    "TO8-202612": 3,
    "TOTAL_FR-202603": 36,
    "EBM-202605": 200,
    "OBM-202605-C-200": 6,
}
SPOTS = {"TO1": 36, "CAC40": 8000}
TERMS = [
    {"kind": "rights", "new": 2, "held": 7, "price": "21.3"},
    {"kind": "split", "new": 1, "held": 3},
    {"kind": "bonus", "new": 1, "held": 7},
    {"kind": "special_dividend", "amount": "1.37"},
    {"kind": "takeover"},
]


class Traffic:
    """`held` gives the ids in which there are positions, so that adjusted series are traded too."""

    def __init__(self, random, held=lambda: (), *, closed_book=False):
        self.random, self.held, self.count = random, held, 0
        self.now = datetime(2026, 3, 11, 11)
        self.orders, self.notices = [("o0", "A")], {}
        self.kinds = [self.market] * 5 + [self.order] * 6 + [self.lifecycle] * 4 + [self.control]
        self.seen = set()
        if not closed_book:
            self.kinds += [self.report] * 4 + [self.outside] * 2

    def next(self):
        pick = self.random.choice
        self.count += 1
        self.now += timedelta(seconds=pick([0, 0, 0, 0, 1, 2, 60, 600, 3600] * 3 + [20_000, 86_400]))
        self.instrument = pick([*PRICES, *self.held()])
        self.seen.add(self.instrument)
        self.price = max(1, PRICES.get(self.instrument, 2) + self.random.randint(-1, 1))
        self.account, self.qty = pick("ABC"), self.random.randint(1, 7)
        kind, fields = pick(pick(self.kinds)())
        return kind, fields | {"ts": self.now.isoformat()}

    def yesterday(self):
        return {"day": str(self.now.date() - timedelta(days=1))}

    def market(self):
        symbol = self.random.choice(list(SPOTS))
        spot = {"symbol": symbol, "price": f"{SPOTS[symbol] * self.random.uniform(0.95, 1.05):.2f}"}
        priced = {"instrument": self.instrument, "price": self.price}
        return [
            ("price", spot),
            ("close", spot),
            ("settlement", priced),
            ("close", spot | self.yesterday()),
            ("settlement", priced | self.yesterday()),
            ("fair_value", priced),
            ("fair_value", priced),
            ("series.add", {"instrument": self.instrument}),
            ("dividend", {"symbol": "TO1", "ex_date": f"2026-0{self.qty}-10", "amount": "0.83"}),
            ("model", {"symbol": "CAC40", "vol": "0.2", "rate": "0.01"}),
        ]

    def order(self):
        pick, (id, account) = self.random.choice, self.random.choice(self.orders[-8:])
        self.orders.append((f"o{self.count}", self.account))
        new = {
            "id": f"o{self.count}",
            "account": self.account,
            "side": pick(["buy", "sell"]),
            "qty": self.qty,
        }
        outright = new | {"instrument": self.instrument, "price": self.price}
        old = {"id": id, "account": account, "request": pick([None, f"r{self.count}", "r1"])}
        sides = {
            "instrument": self.instrument,
            "bid": self.price,
            "bid_qty": 2,
            "ask": self.price + 1,
            "ask_qty": 2,
        }
        return [
            *[("order.new", outright | {"tif": pick(["day", "gtc", "gtc", "ioc", "fok"])})] * 5,
            ("order.new", outright | {"facility": "lis"}),
            ("order.new", outright | {"id": id, "account": account}),
            ("order.new", new | {"legs": legs(("FCE-202606", 1), ("FCE-202603", -1)), "price": -50}),
            ("order.amend", old | {"qty": self.qty}),
            ("order.cancel", old),
            ("order.quotes", {"id": f"q{self.count}", "account": self.account, "quotes": [sides]}),
        ]

    def lifecycle(self):
        pick, id = self.random.choice, f"n{self.random.randint(1, 3)}"
        effective = str((self.now + timedelta(days=pick([0, 1, 1, 2]))).date())
        notice = self.notices.setdefault(
            id, {"id": id, "symbol": "TO1", "effective": effective} | pick(TERMS)
        )
        lots = {
            "id": f"x{self.count}",
            "account": self.account,
            "instrument": self.instrument,
            "qty": pick([1, 2]),
        }
        self.orders.append((lots["id"], self.account))
        code, month = self.instrument.split("-")[:2]
        final = SPOTS["CAC40"] if code in ("FCE", "2PX") else 200 if code in ("EBM", "OBM") else 36
        return [
            *[("exercise", lots)] * 3,
            ("abandon", lots),
            ("exercise.withdraw", dict(zip(("id", "account"), pick(self.orders[-4:]), strict=True))),
            ("corporate_action", notice),
            (
                "corporate_action",
                notice | {"final": {"ratio": pick(["0.91234567", "0.8"]), "lot": pick([110, 125])}},
            ),
            (
                "edsp",
                {"class": code, "month": month, "price": f"{final * self.random.uniform(0.9, 1.1):.4f}"},
            ),
        ]

    def control(self):
        code, pick = self.instrument.partition("-")[0], self.random.choice
        return [
            (
                "control.phase",
                {"class": code, "phase": pick(["auto", "auto", "open", "pre_open", "uncrossing"])},
            ),
            ("control.widen", {"class": code, "multiplier": 2}),
            ("control.kill", {"account": "C"}),
            ("control.resume", {"account": "C"}),
            ("control.double_intervals", {"class": "TO1", "months": [1]}),
            ("heartbeat", {"account": "B", "timeout_seconds": 900}),
            ("order.cancel_all", {"account": self.account}),
            ("corporate_action.withdraw", {"id": "n1", "symbol": "TO1"}),
        ]

    def report(self):
        id, account = self.random.choice(self.orders[-6:])
        about, exec_id = {"id": id, "account": account}, f"e{self.random.randint(1, 3)}"
        fill = about | {"exec_id": exec_id, "qty": self.random.randint(1, 3), "price": self.price}
        return [
            *((f"venue.{what}", about) for what in ("ack", "ack", "amended", "cancelled", "rejected")),
            *[("venue.fill", fill)] * 3,
            ("venue.fill", fill | {"corrects": "e1"}),
            ("venue.bust", about | {"exec_id": exec_id}),
        ]

    def outside(self):
        """What opens the book to the rest of the market."""
        held = {
            "account": self.account,
            "instrument": self.instrument,
            "qty": self.qty - 4,
            "price": self.price,
        }
        notice = {"id": f"b{self.count}", "instrument": self.instrument, "qty": 1}
        return [
            ("assignment", notice | self.yesterday()),
            ("position.set", held),
            ("position.adjust", held | {"id": f"t{self.count}"}),
            ("assignment", {"id": f"a{self.count}", "instrument": self.instrument, "qty": self.qty}),
            (
                "trade",
                {
                    "instrument": self.instrument,
                    "price": self.price + self.random.choice([0, 20]),
                    "qty": self.qty,
                },
            ),
            (
                "quote",
                {
                    "instrument": self.instrument,
                    "bid": self.price,
                    "ask": self.price + 1,
                    "bid_qty": 1,
                    "ask_qty": 2,
                },
            ),
            ("control.cash_settlement", {"class": "TO1", "enabled": self.qty > 4}),
            ("control.blue_month", {"class": "FCE", "month": "202606"}),
        ]
