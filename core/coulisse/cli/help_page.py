"""A command's `--help` in a shell's words. Typer's own page shows Python's types."""

import re
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

_TYPE = re.compile(r" ?<([^<>]*)>")


class Command(TyperCommand):
    """The context and the formatter are Click's, whose classes some versions of Typer keep private."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_usage(each) for each in self.params if each.param_type_name == "argument")]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((_usage(parameter), getattr(parameter, "help", None) or ""))
            elif record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                text = record[1].replace("\\[", "[")  # older versions escape it for Rich
                sections[title].append((_TYPE.sub(_value, record[0]), text))
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def _usage(argument: Any) -> str:
    name: str = (argument.metavar or argument.name.upper()) + "..." * (argument.nargs != 1)
    return name if argument.required else f"[{name}]"


def _value(python_type: re.Match[str]) -> str:
    name = python_type[1]
    if name == "bool":
        return ""
    return f" {name}" if "|" in name else " N" if name.startswith(("int", "float")) else " TEXT"
