import re
import tomllib
from random import Random

import pytest

from coulisse.config.deployment import bundled_folder, load_config
from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.plugins.host import Host
from support.mutation import garbled, mutated
from support.reference import ROOT

PAGES = ("client", "configuration", "console", "fix", "operations", "products", "risk")
EXAMPLES = [path.read_text(encoding="utf-8") for path in sorted(bundled_folder().glob("*.toml"))] + [
    text
    for page in PAGES
    for text in re.findall(r"```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text("utf-8"), re.DOTALL)
]


def starts(source):
    try:
        Engine(Host(load_config(source)))
    except ConfigError:
        return False
    return True


def test_a_spoilt_configuration_starts_or_is_a_config_error():
    random, tables = Random(1), [tomllib.loads(text) for text in EXAMPLES]
    outcomes = {starts(mutated(random, random.choice(tables), tables)) for _ in range(300)}
    assert outcomes == {True, False}


def test_a_garbled_file_starts_or_is_a_config_error(tmp_path):
    random, path, outcomes = Random(1), tmp_path / "desk.toml", set()
    for _ in range(60):
        path.write_bytes(garbled(random, random.choice(EXAMPLES).encode()))
        outcomes.add(starts(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["x" * 5000, "a\x00b", ""], ids=["too long", "null", "empty"])
def test_a_name_that_no_file_can_have_is_a_config_error(name):
    with pytest.raises(ConfigError, match="There is no file"):
        load_config(name)


def test_a_half_days_close_is_paris_time_and_takes_no_offset():
    with pytest.raises(ConfigError, match=r"calendar\.half_day_close.*no timezone"):
        load_config({"calendar": {"half_day_close": "12:55:00Z"}})


def test_a_journal_in_an_unknown_home_folder_is_a_wrong_setting():
    with pytest.raises(ConfigError, match=r"`journal\.path` starts with `~`"):
        load_config({"journal": {"path": "~no-such-user/desk.db"}})
