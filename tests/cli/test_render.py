import io
import json
import logging
from datetime import UTC, date, datetime
from decimal import Decimal

import msgspec
import pytest
import structlog
from msgspec import inspect

from coulisse import logs
from coulisse.cli.render import Printer, describe
from coulisse.messages import events
from coulisse.messages.codec import EVENTS, type_name

NOON = datetime(2026, 3, 2, 11, tzinfo=UTC)
HOSTILE = "[red]x\x1b[2J\n\u202e"
SAMPLES = {
    inspect.StrType: "FCE-202603",
    inspect.IntType: 3,
    inspect.BoolType: True,
    inspect.DecimalType: Decimal("1E+2"),
    inspect.DateTimeType: NOON,
    inspect.DateType: date(2026, 3, 2),
    inspect.RawType: msgspec.Raw(b"{}"),
    inspect.DictType: {},
}


def sample(kind):
    """A value of that type with its required fields only, so that every optional one is absent."""
    match kind:
        case inspect.StructType():
            return kind.cls(**{field.name: sample(field.type) for field in kind.fields if field.required})
        case inspect.CollectionType():
            return [sample(kind.item_type)]
        case inspect.UnionType():
            return sample(kind.types[0])
        case inspect.LiteralType():
            return kind.values[0]
        case inspect.EnumType():
            return next(iter(kind.cls))
    return SAMPLES[type(kind)]


def printed(show, as_json=False):
    show(Printer(as_json, stream := io.StringIO()))
    return stream.getvalue()


@pytest.mark.parametrize(
    "kind", [kind for kind in EVENTS if not getattr(kind, "routine", False)], ids=type_name
)
def test_every_event_has_a_sentence_of_its_own(kind):
    event = sample(inspect.type_info(kind))
    text = describe(event)
    assert text
    assert not any(sign in text for sign in ("=", "None", "E+"))
    assert printed(lambda printer: printer.answer(event))


def test_a_plugins_event_shows_its_fields():
    class Margin(events.Recorded, tag="margin.called", kw_only=True):
        amount: Decimal
        lots: list[int]

    line = printed(lambda printer: printer.event(Margin(ts=NOON, seq=4, amount=Decimal("1.50"), lots=[1, 2])))
    assert line.split() == ["2026-03-02", "12:00:00", "margin.called", "amount=1.50", "lots=[1,2]"]


def test_routine_events_are_for_programs_only():
    event = events.PriceMoving(ts=NOON, symbol="CAC40")
    assert printed(lambda printer: printer.event(event)) == ""
    assert json.loads(printed(lambda printer: printer.event(event), as_json=True))["type"] == "price.moving"


@pytest.mark.parametrize(
    "show",
    [
        lambda printer: printer.event(events.MessageInvalid(ts=None, text=HOSTILE)),
        lambda printer: printer.answer(events.MessageInvalid(text=HOSTILE)),
        lambda printer: printer.line(HOSTILE),
        lambda printer: printer.table(["A"], [[HOSTILE]]),
    ],
)
def test_a_users_text_stays_text(show):
    assert printed(show).endswith("[red]x\\x1b[2J\\n\\u202e\n")


def test_numbers_align_on_their_point():
    rows = [["a", Decimal("1.25")], ["b", 100], ["c", None]]
    assert printed(lambda printer: printer.table(["", "Price"], rows)) == "    Price\na    1.25\nb  100\nc\n"


@pytest.fixture
def restored_logging(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    yield
    structlog.reset_defaults()


def test_logs_are_json_on_stderr_for_us_and_for_libraries(capsys, restored_logging):
    logs.configure()
    structlog.get_logger().info("ready", price=Decimal("1.50"))
    logging.getLogger("nats").warning("slow %s", "consumer")
    out, err = capsys.readouterr()
    ours, theirs = map(json.loads, err.splitlines())
    assert (out, ours["price"], theirs["event"], theirs["logger"]) == ("", "1.50", "slow consumer", "nats")


def test_logs_are_readable_on_a_terminal(capsys, monkeypatch, restored_logging):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("NO_COLOR", "1")
    logs.configure()
    structlog.get_logger().info("refused", account=HOSTILE)
    assert capsys.readouterr().err.split()[-2:] == ["refused", f"account={HOSTILE!r}"]
