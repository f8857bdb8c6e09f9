import subprocess
import sys

import pytest

from allowance import Allowance, Allowances, Grant
from coulisse.api import hookimpl
from coulisse.testing import Harness

FUTURE = "FCE-202603"


@pytest.mark.parametrize("snapshot", [False, True])
def test_a_restart_keeps_the_clock_orders_and_timers_and_loses_the_ticks(snapshot):
    desk = Harness({"plugins": {"index_futures": {}}})
    desk.send("trade", instrument=FUTURE, price=8000, qty=1)
    assert desk.order(FUTURE, "buy", 1, 7990, id="rests")
    desk.advance("2026-03-02T12:00")
    before = desk.plugins["index_futures"]
    desk.restart(snapshot=snapshot)
    assert desk.plugins["index_futures"] is not before
    assert f"{desk.now:%H:%M}" == "12:00"
    assert desk.order(FUTURE, "buy", 1, 7990).reason == "no_reference"
    desk.advance("2026-03-03")
    assert [(each.id, each.reason) for each in desk.events("order.cancelled")] == [("rests", "end_of_day")]
    assert [event.seq for event in desk.recorded] == list(range(1, len(desk.recorded) + 1))


def test_a_restart_shows_state_that_changed_outside_apply():
    class Careless(Allowances):
        def decide(self, message: Grant, view):
            self.state.lots[message.account] = message.lots
            return ()

    class Plugin(Allowance):
        @hookimpl
        def coulisse_extension(self):
            return Careless()

    desk = Harness(plugins={"careless": Plugin})
    desk.send("allowance.grant", account="A", lots=1)
    with pytest.raises(AssertionError, match="the state of the plugin careless"):
        desk.restart()


def test_a_misspelt_event_type_cannot_pass_for_no_events():
    with pytest.raises(ValueError, match=r"order\.filed"):
        Harness({"plugins": {}}).events("order.filed")


def test_the_pytest_plugin_imports_nothing_until_it_is_used(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n"
        "def test_it():\n"
        "    loaded = {name for name in sys.modules if name.startswith(('coulisse', 'msgspec'))}\n"
        "    assert loaded == {'coulisse', 'coulisse.pytest_plugin'}\n"
        "def test_used(coulisse_harness):\n"
        "    coulisse_harness({'plugins': {'index_futures': {}}})\n"
        "    assert [m for m in sys.modules if m.startswith('coulisse_')] == ['coulisse_index_futures']\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "2 passed" in done.stdout, done.stdout
