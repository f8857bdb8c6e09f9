"""The public surface as JSON, and whether one version of it breaks another. `make surface` runs this."""

import enum
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import msgspec
import typer.main

from coulisse.cli import build_app
from coulisse.config.deployment import Config
from coulisse.plugins.host import HOOKS, installed_plugins
from support.message_page import bundled_messages, message_page

ROOT = Path(__file__).parents[2]
MODULES = ("coulisse", "coulisse.api", "coulisse.client", "coulisse.testing")
RESULTS = {
    "coulisse.desk.results": ("Decision", "Events", "PriceLimits", "Rows"),
    "coulisse.desk.preview": ("Preview",),
    "coulisse.desk.outlook": ("Outlook",),
}
"""Types that users are handed, and need not import."""
WORDING = ("description", "title")


def _parameters(function):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return {}
    loose = [p for p in parameters if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "parameters": {
            p.name: n if p.kind < p.VAR_POSITIONAL else p.kind.name.lower() for n, p in enumerate(parameters)
        },
        "required": [p.name for p in parameters if p.default is p.empty and p not in loose],
    }


def _attributes(kind):
    """Those that its constructor sets."""
    source = inspect.getsource(kind.__init__) if inspect.isfunction(kind.__init__) else ""
    return re.findall(r"self\.([a-z]\w*)(?:: [^=\n]+)? = ", source)


def _describe(value):
    if inspect.ismodule(value):
        own = (
            name for name, each in vars(value).items() if getattr(each, "__module__", "") == value.__name__
        )
        return {
            "names": sorted(name for name in own if inspect.isclass(vars(value)[name]) and name[0] != "_")
        }
    if not inspect.isclass(value):
        return _parameters(value) if inspect.isfunction(value) else {}
    if issubclass(value, enum.Enum):
        return {"members": {member.name: member.value for member in value}}
    ours = [vars(base) for base in reversed(value.__mro__) if base.__module__.startswith("coulisse")]
    members = {name: _describe(getattr(value, name)) for each in ours for name in each if name[0] != "_"}
    members |= {name: {} for name in _attributes(value) if name not in members}
    abstract = {"required": sorted(getattr(value, "__abstractmethods__", ()))}
    return {"members": members, "constructor": _parameters(value), "to_implement": abstract}


def python():
    modules = {name: importlib.import_module(name) for name in MODULES}
    hooks = importlib.import_module("coulisse.hookspecs")
    names = {
        f"{path}.{name}": _describe(getattr(module, name))
        for path, module in modules.items()
        for name in module.__all__
    }
    for path, results in RESULTS.items():
        names |= {
            f"result {name}": _describe(getattr(importlib.import_module(path), name))["members"]
            for name in results
        }
    # A hook may gain arguments, as an implementation takes only those that it names.
    return names | {f"hook {name}": list(_parameters(getattr(hooks, name))["parameters"]) for name in HOOKS}


def commands():
    return {
        name: {
            "arguments": {
                p.name: n for n, p in enumerate(p for p in command.params if p.param_type_name == "argument")
            },
            "flags": sorted(
                f for p in command.params if p.param_type_name == "option" for f in p.opts + p.secondary_opts
            ),
            "required": [p.name for p in command.params if p.required],
        }
        for name, command in typer.main.get_command(build_app([])).commands.items()
    }


def settings():
    bundled = {
        name: point.load() for name, point in installed_plugins().items() if point.dist.name == "coulisse"
    }
    kinds = {"configuration": Config} | {
        f"plugins.{name}": kind.settings_type for name, kind in bundled.items()
    }
    schemas, definitions = msgspec.json.schema_components(kinds.values(), schema_hook=lambda _: {})
    return {"tables": dict(zip(kinds, schemas, strict=True)), "$defs": definitions}


def messages():
    groups = bundled_messages()
    kinds = [kind for group in groups.values() for kind in group]
    schemas, definitions = msgspec.json.schema_components(kinds)
    refs = dict(zip(kinds, schemas, strict=True))
    unions = {name: {"oneOf": [refs[kind] for kind in group]} for name, group in groups.items()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "$defs": unions | definitions}


PARTS = {
    "python.json": python,
    "commands.json": commands,
    "settings.schema.json": settings,
    "messages.schema.json": messages,
}


def current(name):
    return json.loads(msgspec.json.encode(PARTS[name](), order="sorted"))


def recorded(name):
    return json.loads((ROOT / "surface" / name).read_text())


def breaks(old, new, path=""):
    """What a program written against `old` could trip over in `new`."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = [
            f"{path}/{key} is gone" for key in old if key not in new and key not in (*WORDING, "required")
        ]
        needed = set(new.get("required", ())) - set(old.get("required", ()))
        found += [f"{path} now requires {name}" for name in sorted(needed)]
        shared = (key for key in old if key in new and key not in (*WORDING, "required"))
        return found + [each for key in shared for each in breaks(old[key], new[key], f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list):
        return [f"{path} lost {item}" for item in old if all(breaks(item, other) for other in new)]
    return [] if old == new else [f"{path} was {old!r}, and is {new!r}"]


def record():
    if found := [
        each
        for name in PARTS
        if (ROOT / "surface" / name).exists()
        for each in breaks(recorded(name), current(name), name)
    ]:
        sys.exit("\n".join(["These would break programs that use the released surface:", *found]))
    for name in PARTS:
        (ROOT / "surface" / name).write_text(json.dumps(current(name), indent=1, ensure_ascii=False) + "\n")
    (ROOT / "docs" / "messages.md").write_text(message_page())


if __name__ == "__main__":
    record()
