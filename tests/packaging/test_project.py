import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support.reference import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
LOCK = (ROOT / "constraints.txt").read_text()


def packages_in(*roots):
    return {path.name for root in roots for path in (ROOT / root).iterdir() if any(path.rglob("*.py"))}


def test_the_import_contracts_leave_out_no_package():
    linter, plugins = PROJECT["tool"]["importlinter"], packages_in("plugins", "contrib")
    assert set(linter["root_packages"]) == plugins | packages_in("core")
    lists = [value for contract in linter["contracts"] for value in contract.values()]
    naming_plugins = [set(each) for each in lists if isinstance(each, list) and plugins & set(each)]
    assert naming_plugins == [plugins] * 3


def test_the_source_roots_hold_only_typed_packages_and_each_plugin_has_its_entry_point():
    for path in (path for root in ("core", "plugins", "contrib") for path in (ROOT / root).glob("[!._]*")):
        assert (path / "__init__.py").is_file() and (path / "py.typed").is_file(), path
    points = PROJECT["project"]["entry-points"]["coulisse"]
    assert {target.partition(":")[0] for target in points.values()} == packages_in("plugins", "contrib")


def test_the_lock_file_meets_the_requirements_and_names_no_index():
    pins = re.findall(r"^([\w.-]+)==(\S+)", LOCK, re.MULTILINE)
    project = PROJECT["project"]
    extras = (line for name in ("dev", "fix", "testing") for line in project["optional-dependencies"][name])
    for wanted in map(Requirement, (*project["dependencies"], *extras)):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions and all(each in wanted.specifier for each in versions), f"{wanted}: run `make lock`"
    assert "://" not in LOCK and "index-url" not in LOCK
