"""Coulisse as a user gets it: built, installed in a clean environment, and run outside the checkout.

No index is needed. The environment is given links to the distributions that Coulisse declares, and no others,
so an import that is not declared fails here too.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement

from support.reference import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SOURCES = ("pyproject.toml", "README.md", ".gitignore", "core", "plugins", "contrib", "configs")
ENV = {
    key: value
    for key, value in os.environ.items()
    if not key.startswith(("PYTHON", "PYTEST", "COULISSE", "GIT"))
}


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=ENV, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def closure(requirements, extras=("",)):
    """The installed distributions that these requirements come to."""
    for wanted in map(Requirement, requirements):
        if not wanted.marker or any(wanted.marker.evaluate({"extra": extra}) for extra in extras):
            found = distribution(wanted.name)
            yield found
            yield from closure(found.requires or (), ("", *wanted.extras))


class Environment:
    def __init__(self, folder):
        self.folder, self.bin = folder, folder / "bin"
        venv.create(folder, symlinks=True)
        self._site = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
        self.lend(*PROJECT["project"]["dependencies"])

    def lend(self, *requirements):
        for found in closure(requirements):
            for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (self._site / top).exists():
                    (self._site / top).symlink_to(found.locate_file(top))

    def install(self, what):
        options = ("--no-index", "--no-build-isolation", "--no-compile", "--no-cache-dir")
        pip = (sys.executable, "-m", "pip", "--isolated", "--python", self.bin / "python")
        run(*pip, "install", *options, what, cwd=self.folder)

    def coulisse(self, *arguments):
        return run(self.bin / "coulisse", *arguments, cwd=self.folder)


def test_the_wheel_runs_the_demo_and_takes_a_generated_plugin(tmp_path):
    # Through the source distribution, so that it too is known to be whole.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert all(name.startswith("coulisse") for name in archive.namelist())
    env = Environment(tmp_path / "env")
    env.install(wheel)
    assert "made up" in env.coulisse("demo").replace("-", " ")

    env.lend(*PROJECT["build-system"]["requires"], "pytest")
    env.coulisse("new-plugin", "acme")
    folder = env.folder / "acme"
    env.install(f"{folder}[test]")
    shutil.rmtree(folder / "coulisse_acme")  # so that only the installed copy can serve
    assert "10 passed" in run(env.bin / "python", "-m", "pytest", "-q", cwd=folder)

    printed = env.coulisse("replay", folder / "orders.jsonl", "--config", folder / "config.toml", "--json")
    decisions = [event for event in map(json.loads, printed.splitlines()) if "id" in event]
    assert [(each["type"], each.get("reason")) for each in decisions] == [
        ("order.accepted", None),
        ("order.rejected", "price_limit"),
    ]


def test_the_demo_runs_when_installed_from_a_git_url(tmp_path):
    # A repository of the working tree, so that this tests the present code and needs no `.git` here.
    repository = tmp_path / "repository"
    run("git", "init", "--quiet", repository, cwd=tmp_path)
    git = ("git", "--git-dir", repository / ".git", "--work-tree", ROOT)
    run(*git, "add", *SOURCES, cwd=ROOT)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    run(*git, *author, "commit", "--quiet", "--no-verify", "--message", "Snapshot", cwd=ROOT)
    env = Environment(tmp_path / "env")
    env.lend(*PROJECT["build-system"]["requires"])
    env.install(f"git+{repository.as_uri()}")
    shutil.rmtree(repository)
    assert "made up" in env.coulisse("demo").replace("-", " ")
    assert "EBM" in env.coulisse("classes", "--config", "grain")
