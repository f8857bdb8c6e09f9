"""Running a `coulisse` command in this process. A traceback fails the test."""

import json
from typing import NamedTuple

import pytest

from coulisse.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    def json(self, *types):
        """The objects on stdout, or those of these types."""
        objects = map(json.loads, self.out.splitlines())
        return [each for each in objects if not types or each["type"] in types]

    @property
    def one(self):
        [only] = self.json()
        return only

    def row(self, *words):
        """The words of the one line that has all these."""
        [line] = [line.split() for line in self.out.splitlines() if set(words) <= set(line.split())]
        return line


def run_command(capsys, arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return Ran(ended.value.code or 0, *capsys.readouterr())
