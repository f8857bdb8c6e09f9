import inspect
import os
import re
import shlex
import subprocess
import sys
import typing

import pytest

from coulisse import api, hookspecs
from coulisse.cli import main
from coulisse.plugins.host import HOOKS
from coulisse.testing import CHECKS
from support.installed import declare
from support.reference import ROOT

GUIDE = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
REFERENCE = (ROOT / "docs" / "hooks.md").read_text(encoding="utf-8")
MESSAGE_MODULES = (api.events, api.inputs, api.queries, api.outbound)


def test_the_reference_is_current():
    script = [sys.executable, "-X", "utf8", ROOT / "scripts" / "hook_reference.py"]
    assert subprocess.check_output(script, encoding="utf-8") == REFERENCE, "run `make surface`"


def test_every_hook_and_public_name_is_in_the_reference():
    assert [name for name in (*HOOKS, *api.__all__) if not re.search(rf"`{name}\b", REFERENCE)] == []
    assert all("\n\n" in inspect.getdoc(getattr(hookspecs, hook)) for hook in HOOKS)


def test_every_example_and_check_is_in_the_guide():
    names = [*(f"examples/{path.name}" for path in (ROOT / "examples").glob("*.py")), *CHECKS]
    assert [name for name in names if not re.search(rf"[`/]{name}[`)]", GUIDE)] == []


def classes_in(hint):
    if isinstance(hint, type):
        yield hint
    for part in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from classes_in(part)


def test_a_plugin_can_name_every_type_that_a_hook_or_a_rule_mentions():
    public = [getattr(api, name) for name in api.__all__]
    nameable = [*public, *(each for module in MESSAGE_MODULES for each in vars(module).values())]
    # The tables of a product's settings are written in TOML, and never built in Python.
    kinds = [each for each in public if inspect.isclass(each) and each is not api.ProductSettings]
    members = [member for kind in kinds for name, member in vars(kind).items() if name[0] != "_"]
    typed = [*kinds, *filter(inspect.isfunction, (*public, *members, *vars(hookspecs).values()))]
    mentioned = {kind for each in typed for kind in classes_in(list(typing.get_type_hints(each).values()))}
    ours = {kind for kind in mentioned if kind.__module__.startswith("coulisse")}
    assert len(ours) > 20
    assert [kind for kind in ours if not any(kind is each for each in nameable)] == []


def test_the_tutorial_runs_as_written(tmp_path, monkeypatch):
    tutorial = re.search(r"^## Tutorial.*?^(?=## )", GUIDE, re.DOTALL | re.MULTILINE)[0]
    steps = re.findall(r"(?:Replace `(\S+)`:\n\n)?```(\w+)\n(.*?)```", tutorial, re.DOTALL)
    (_, _, opening), *steps = steps
    assert opening == "$ coulisse new-plugin obx\n$ cd obx\n"
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["new-plugin", "obx"])
    folder = tmp_path / "obx"
    declare(folder, "coulisse_obx", obx="coulisse_obx:ObxProducts")
    assert 'obx = "coulisse_obx:ObxProducts"' in (folder / "pyproject.toml").read_text()

    env = {**os.environ, "PYTHONPATH": str(folder)}
    programs = {"coulisse": ["-c", "from coulisse.cli import main; main()"], "pytest": ["-m", "pytest"]}
    for path, language, text in steps:
        if language != "console":
            assert (folder / path).is_file()
            (folder / path).write_text(text)
            continue
        for line, shown in re.findall(r"\$ (.*)\n(.*)", text):
            program, *arguments = shlex.split(line)
            command = [sys.executable, *programs[program], *arguments]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
            assert done.returncode == 0 and shown.strip(".") in done.stdout, done.stdout + done.stderr
