"""FIX messages as `tag=value|` text, and the requests and settings that the FIX tests start from."""

from datetime import datetime
from decimal import Decimal

from coulisse.api import outbound
from coulisse.config.strict import convert_table
from coulisse_fix.fields import Incoming
from coulisse_fix.settings import FixSettings

SESSION = {"host": "127.0.0.1", "port": 9876, "sender_comp_id": "DESK", "target_comp_id": "BROKER"}
TS = datetime.fromisoformat("2026-03-02T10:00:00.123456+01:00")


def settings(**more):
    return convert_table(SESSION | more, FixSettings, "plugins.fix")


def request(kind=outbound.SendOrder, **more):
    """Account A's order o1, to buy 10 FCE-202603 at 8000.5, unless `more` says otherwise."""
    fields = {"ts": TS, "key": "FCE", "id": "o1", "account": "A", "qty": 10}
    if "legs" not in more:
        fields["instrument"] = "FCE-202603"
    if issubclass(kind, outbound.OrderRequest):
        fields |= {"side": "buy", "price": Decimal("8000.5"), "tif": "day", "facility": "book"}
    return kind(**fields | more)


def incoming(text):
    return Incoming.parse(text.replace("|", "\x01").encode() + b"\x01")


def as_text(message):
    """The body in the order of its tags, then each group as it is."""
    fields = sorted(message.fields)
    for group in message.groups:
        fields += [
            (group.count_tag, len(group.entries)),
            *(each for entry in group.entries for each in entry),
        ]
    return "|".join(f"{tag}={value}" for tag, value in [(35, message.type), *fields])
