import re

import pytest

from coulisse.products import sheet, tables, terms
from support.products import configured, shipped
from support.reference import ROOT

MANUAL = (ROOT / "docs" / "products.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("module", [sheet, tables, terms])
def test_every_key_is_in_the_manual(module):
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", MANUAL))))
    keys = {key for kind in vars(module).values() for key in getattr(kind, "__struct_encode_fields__", ())}
    assert keys and keys <= words, keys - words


def test_the_manual_counts_each_plugins_classes():
    counted = {name: int(count) for name, count in re.findall(r"^\| `(\w+)` \| (\d+) \|", MANUAL, flags=re.M)}
    assert counted == {plugin: len(shipped().of(plugin)) for plugin in shipped().host.plugins}
    assert f"{len(shipped().contracts):,} classes" in MANUAL


@pytest.mark.parametrize(
    "example", re.findall(r"```toml\n(.*?)```", MANUAL, flags=re.S), ids=lambda text: text.split()[0]
)
def test_an_example_is_a_configuration_that_starts(example):
    assert configured(example).contracts
