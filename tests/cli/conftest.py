import shlex
from pathlib import Path

import pytest
import structlog

from support.command import run_command


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a folder that holds `files`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COULISSE_CONFIG", raising=False)

    def run(line, files=None):
        for name, text in (files or {}).items():
            Path(name).write_text(text, encoding="utf-8")
        return run_command(capsys, shlex.split(line))

    yield run
    structlog.reset_defaults()
