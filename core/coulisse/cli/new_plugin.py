"""`coulisse new-plugin`: a package to start a product plugin from."""

import re
import shutil
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from coulisse.cli.options import JsonOption
from coulisse.cli.render import Printer
from coulisse.errors import ConfigError
from coulisse.plugins.base import API_VERSION
from coulisse.plugins.host import installed_plugins

TEMPLATE = Path(__file__).with_name("plugin_template")
MAX_NAME_LENGTH = 48
MAX_STEM_LENGTH = 18
"""With `_INDEX`, the 24 characters that an underlying's name may have."""


def new_plugin(
    name: Annotated[str, typer.Argument(help="The plugin's name in a configuration, and its folder's.")],
    as_json: JsonOption = False,
    config: Annotated[str, typer.Option("--config", "-c", hidden=True)] = "",  # every command takes it
) -> None:
    """Write an installable plugin in ./NAME, with an example product, a configuration and tests."""
    words = _words_for(name)
    folder = Path(name)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ConfigError(f"./{name} exists already, and nothing was written. Choose another name")
    files = _write(folder, words)
    printer = Printer(as_json)
    printer.record({"type": "plugin.created", "name": name, "path": str(folder.resolve()), "files": files})
    printer.line(f"Wrote the plugin {name} in ./{name}. Its product is in {words['package']}/products.toml.")
    printer.line("Next, in the environment that has Coulisse:")
    printer.line(f"  cd {name}")
    printer.line("  pip install -e '.[test]'")
    printer.line("  pytest")
    printer.line("  coulisse replay orders.jsonl --config config.toml")


def _words_for(name: str) -> dict[str, str]:
    if len(name) > MAX_NAME_LENGTH or not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*", name):
        raise ConfigError(
            f"{name[:60]!r} cannot name a plugin. Use up to {MAX_NAME_LENGTH} letters and digits, starting "
            "with a letter, with `_` or `-` between words, such as oslo_index"
        )
    stem = name.lower().replace("-", "_").removeprefix("coulisse_")
    package = f"coulisse_{stem}"
    for point in installed_plugins().values():
        if point.name == name or point.module.partition(".")[0] == package:
            raise ConfigError(f"The plugin {point.name} is installed already. Choose another name")
    title = stem.title().replace("_", "")
    return {
        "name": name,
        "package": package,
        "distribution": package.replace("_", "-"),
        "Class": f"{title}Products" if title[0].isalpha() else f"Products{title}",
        "CODE": stem.upper()[:MAX_STEM_LENGTH].rstrip("_"),
        "api_version": str(API_VERSION),
    }


def _write(folder: Path, words: dict[str, str]) -> list[str]:
    """The template's `package` folder takes the package's name."""
    files, is_new = [], not folder.exists()
    try:
        for source in sorted(TEMPLATE.rglob("*.template")):
            parts = source.relative_to(TEMPLATE).with_suffix("").parts
            relative = Path(*(words["package"] if part == "package" else part for part in parts))
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            text = Template(source.read_text(encoding="utf-8")).substitute(words)
            (folder / relative).write_text(text, encoding="utf-8")
            files.append(relative.as_posix())
    except OSError as error:
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
        raise ConfigError(f"./{folder} could not be written: {error.strerror}") from None
    return files
