import json
from pathlib import Path
from typing import NamedTuple

import msgspec
import pytest

from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.files import FileOptions, Reader
from coulisse.plugins.host import Host
from support.command import run_command

SAMPLES = Path(__file__).with_name("samples")


class Read(NamedTuple):
    messages: list
    problems: list
    notes: str

    def column(self, field):
        assert not self.problems
        return [message.get(field) for message in self.messages]


@pytest.fixture(scope="session")
def idle_engine():
    """Reading changes nothing in an engine, so the tests of the reader share one."""
    return Engine(Host(load_config("all")))


@pytest.fixture
def samples():
    return SAMPLES


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(idle_engine, write):
    """Read paths, or contents, which are saved under names that tell nothing."""

    def read(*files, **options):
        paths = [f if isinstance(f, Path) else write(f"{'abcd'[n]}.csv", f) for n, f in enumerate(files)]
        notes = []
        reader = Reader(idle_engine, notes.append)
        entries = list(reader.read([(path, FileOptions.of(options)) for path in paths]))
        return Read(
            [json.loads(msgspec.json.encode(entry.message)) for entry in entries if entry.message],
            [f"{entry.place.rpartition('/')[2]}: {entry.problem}" for entry in entries if not entry.message],
            "\n".join(notes),
        )

    return read


@pytest.fixture
def run(capsys):
    return lambda *arguments: run_command(capsys, arguments)
