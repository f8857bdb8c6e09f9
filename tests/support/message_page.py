"""docs/messages.md: its opening is written by hand, and its tables come from the message classes."""

import ast
import inspect
import itertools
import re
from pathlib import Path

import msgspec

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.messages import events, inputs, outbound, queries
from coulisse.messages.codec import tagged, type_name
from coulisse.messages.reasons import Reason
from coulisse.messages.values import Limits
from coulisse.plugins.host import Host

PAGE = Path(__file__).parents[2] / "docs" / "messages.md"
MARK = "<!-- `make surface` writes the rest. -->"
ENVELOPE = ("ts", "shard", "cause", "seq", "prev")
CHANNELS = {
    "market": "Market data",
    "orders": "Orders",
    "venue": "A venue's reports",
    "control": "Positions and controls",
}


def bundled_messages():
    codec = Engine(Host(load_config("fix_desk"))).codec
    return {
        "input": list(codec.inputs.values()),
        "event": list(codec.events.values()),
        "venue_request": list(tagged(outbound.VenueRequest, outbound)),
    }


def _fields(kind, leave=ENVELOPE):
    fields = [field for field in msgspec.structs.fields(kind) if field.name not in leave]
    ordered = sorted(fields, key=lambda field: not field.required)
    return ", ".join(f"`{field.encode_name}{'' if field.required else '?'}`" for field in ordered)


def _meaning(kind):
    return " ".join((kind.__doc__ or "").split())


def _table(heading, columns, rows):
    lines = [f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *rows)]
    return "\n".join([f"## {heading}", "", *lines, ""])


def _messages(heading, kinds, leave=ENVELOPE):
    rows = [(f"`{type_name(kind)}`", _fields(kind, leave), _meaning(kind)) for kind in kinds]
    return _table(heading, ("Type", "Fields", "Meaning"), rows)


def _reasons():
    body = ast.parse(inspect.getsource(Reason)).body[0].body
    pairs = ((a, b) for a, b in itertools.pairwise(body) if isinstance(a, ast.Assign))
    return [(f"`{code.value.value}`", text.value.value) for code, text in pairs]


def message_page():
    bundled = bundled_messages()
    answers = {type_name(kind): kind for kind in bundled["event"] if type_name(kind).startswith("answer.")}
    asked = [kind for kind in bundled["input"] if type_name(kind).startswith("query.")]
    told = [kind for kind in bundled["input"] if kind not in asked]
    said = [kind for kind in bundled["event"] if kind not in answers.values()]
    routine = [kind for kind in said if getattr(kind, "routine", False)]
    parts = [Limits, inputs.TwoSided, inputs.ChainPrice, inputs.FinalNotice, events.Mark]
    parts += [
        queries.ClassRow,
        queries.Expiry,
        queries.OrderRow,
        queries.PositionRow,
        queries.ChainRow,
        queries.ExpiringRow,
        queries.Step,
    ]
    sections = [
        *(
            _messages(heading, [kind for kind in told if kind.channel == channel])
            for channel, heading in CHANNELS.items()
        ),
        _table(
            "Queries",
            ("Type", "Fields", "Meaning", "Answer's fields"),
            [
                (
                    f"`{type_name(k)}`",
                    _fields(k),
                    _meaning(k),
                    _fields(answers[re.sub("^query", "answer", type_name(k))]),
                )
                for k in asked
            ],
        ),
        _messages("Events", [kind for kind in said if kind not in routine]),
        _messages("Bookkeeping events", routine),
        _messages("Requests to a venue", bundled["venue_request"], ("ts", "key", "id", "account")),
        _table("Parts", ("Part", "Fields"), [(kind.__name__, _fields(kind, ())) for kind in parts]),
        _table("Reasons", ("Reason", "Meaning"), _reasons()),
    ]
    return "\n".join([PAGE.read_text().partition(MARK)[0] + MARK, "", *sections])
