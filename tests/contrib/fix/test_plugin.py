"""The plugin where QuickFIX is not installed."""

import subprocess
import sys

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.plugins.host import Host
from coulisse_fix.alerts import alert
from support.nats import NatsServer
from support.service import deployment

WITHOUT_QUICKFIX = "import sys; sys.modules['quickfix'] = None; from coulisse.cli import main; main()"
TABLE = (
    'venue = "fix"\n[plugins.fix]\nhost = "127.0.0.1"\nport = 1\nsender_comp_id = "D"\ntarget_comp_id = "B"'
)


def coulisse(folder, *arguments):
    command = [sys.executable, "-c", WITHOUT_QUICKFIX, *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=90)


def test_the_service_does_not_start_without_the_extra_and_says_how_to_get_it(tmp_path):
    with NatsServer(tmp_path) as nats:
        (tmp_path / "desk.toml").write_text(deployment(nats.url, tmp_path, TABLE))
        result = coulisse(tmp_path, "serve", "--config", "desk.toml")
    assert result.returncode == 2
    assert "pip install 'coulisse[fix]'" in result.stderr and "Traceback" not in result.stderr


def test_the_example_deployment_can_be_checked_without_the_extra(tmp_path):
    result = coulisse(tmp_path, "check-config", "--config", "fix_desk")
    assert (result.returncode, "needs the QuickFIX engine" in result.stdout) == (0, True)
    assert list(tmp_path.iterdir()) == []


def test_an_alert_of_the_venues_is_recorded_and_stays_open():
    engine = Engine(Host(load_config("fix_desk")))
    engine.process(engine.codec.convert_input({"type": "clock", "ts": "2026-03-02T10:00:00"}))
    [recorded] = engine.process(alert("fix_session", "DESK", "Down\x1b")).recorded
    status = engine.process(engine.codec.convert_input({"type": "query.status"})).answer
    assert status.alerts == [recorded]
    assert (recorded.key, recorded.text) == ("fix_session:DESK", "Down ")
