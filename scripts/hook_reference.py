"""Print docs/hooks.md, from the hook specs and the public API's own source. `make surface` runs this."""

import ast
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

CORE = Path(__file__).parents[1] / "core"
INTRODUCTION = """\
# Hook and API reference

`make surface` writes this page from `core/coulisse/hookspecs.py` and `core/coulisse/api.py`.
[Writing a plugin](plugins.md) is the guide.

A hook is a method of a `Plugin`, marked `@hookimpl`. It may leave out the arguments that it does not need.
"""
API_INTRODUCTION = """\
## `coulisse.api`

A plugin imports nothing else from Coulisse. The modules `events`, `inputs`, `queries` and `outbound` hold the
[messages](messages.md) as classes. A value such as `Band` is a `msgspec.Struct`: give its fields as keywords.
"""


def source_of(module: str) -> str:
    return (CORE / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")


def documented(body: list[ast.stmt]) -> Iterator[tuple[str, ast.stmt, str]]:
    """Each public name that a module or a class defines, with its definition and its docstring."""
    for node, following in pairwise([*body, ast.Pass()]):
        match node, following:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef(), _:
                name, text = node.name, ast.get_docstring(node) or ""
            case ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]), _:
                is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
                text = ast.literal_eval(following.value) if is_text else ""
            case _:
                continue
        if not name.startswith("_"):
            yield name, node, text


def declaration(node: ast.stmt) -> str:
    if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        return ast.unparse(node)
    arguments = re.sub(r"^self(, )?", "", ast.unparse(node.args))
    waits = "async " if isinstance(node, ast.AsyncFunctionDef) else ""
    return f"{waits}{node.name}({arguments}) -> {ast.unparse(node.returns)}"


def row(node: ast.stmt, text: str) -> str:
    abstract = any(ast.unparse(each) == "abstractmethod" for each in getattr(node, "decorator_list", ()))
    cells = f"`{declaration(node)}`", " ".join((*["*Abstract.*"] * abstract, *text.split()))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def hooks() -> Iterator[str]:
    _, *phases = re.split(r"^# ([A-Z].*)\n", source_of("coulisse.hookspecs"), flags=re.MULTILINE)
    for phase, source in zip(phases[::2], phases[1::2], strict=True):
        yield f"## {phase}\n"
        for name, node, text in documented(ast.parse(source).body):
            yield f"### `{name}`\n\n```python\n{declaration(node)}\n```\n\n{text}\n"


def api() -> Iterator[str]:
    others = []
    for statement in ast.parse(source_of("coulisse.api")).body:
        if not isinstance(statement, ast.ImportFrom) or statement.module == "coulisse.messages":
            continue
        wanted = {alias.name for alias in statement.names}
        for name, node, text in documented(ast.parse(source_of(statement.module)).body):
            if name in wanted and isinstance(node, ast.ClassDef):
                yield f"### `{name}`\n\n{text}\n"
                yield from table("Member", [row(*each[1:]) for each in documented(node.body)])
            elif name in wanted:
                others.append(row(node, text))
    yield "### Functions, types and constants\n"
    yield from table("Name", others)


def table(heading: str, rows: list[str]) -> Iterator[str]:
    if rows:
        yield "\n".join((f"| {heading} | Meaning |", "|---|---|", *rows, ""))


if __name__ == "__main__":
    print("\n".join((INTRODUCTION, *hooks(), API_INTRODUCTION, *api())), end="")
