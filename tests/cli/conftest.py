import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest
import structlog

from coulisse.cli import main


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def one(self):
        [only] = self.objects
        return only

    def row(self, *words):
        """The words of the one line that has all these."""
        [line] = [line.split() for line in self.out.splitlines() if set(words) <= set(line.split())]
        return line


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a folder that holds `files`. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COULISSE_CONFIG", raising=False)

    def run(line, files=None):
        for name, text in (files or {}).items():
            Path(name).write_text(text, encoding="utf-8")
        try:
            main(shlex.split(line))
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        return Run(code, *capsys.readouterr())

    yield run
    structlog.reset_defaults()
