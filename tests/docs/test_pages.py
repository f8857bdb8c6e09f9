"""The manual's examples run, its links lead somewhere, and it leaves out no setting or alert."""

import re
import tomllib
from pathlib import Path

import msgspec
import pytest

from coulisse.config.deployment import Config, load_config
from coulisse.engine import Engine
from coulisse.plugins.host import Host

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TESTED_WITH_THE_KIT = ("plugins.md", "hooks.md")
EXAMPLES = [page for page in PAGES if page.name not in TESTED_WITH_THE_KIT]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def blocks(page, language):
    found = re.findall(rf"(<!-- no-run -->\s*)?```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    return [text for no_run, text in found if not no_run]


@pytest.mark.parametrize(
    "page", [page for page in EXAMPLES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for text in blocks(page, "python"):
        exec(compile(text, str(page), "exec"), namespace)


@pytest.mark.parametrize(
    "page", [page for page in EXAMPLES if blocks(page, "toml")], ids=lambda page: page.name
)
def test_the_configurations_start_an_engine(page):
    for text in blocks(page, "toml"):
        table = tomllib.loads(text)
        assert set(Engine(Host(load_config(table))).host.plugins) == set(table.get("plugins", ()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_setting_of_the_core_is_in_the_manual():
    tables = [
        field.type for field in msgspec.structs.fields(Config) if hasattr(field.type, "__struct_fields__")
    ]
    keys = {key for table in tables for key in table.__struct_fields__}
    assert len(keys) > 20
    assert [key for key in sorted(keys) if not re.search(rf"[`.]{key}`", MANUAL)] == []


def test_every_alert_of_the_engine_is_in_the_manual():
    source = "\n".join(path.read_text() for path in (ROOT / "core/coulisse/engine").glob("*.py"))
    codes = set(re.findall(r'(?:\.alert|_trouble)\(\s*"(\w+)"', source))
    assert len(codes) > 15
    assert [code for code in sorted(codes) if f"`{code}`" not in MANUAL] == []
