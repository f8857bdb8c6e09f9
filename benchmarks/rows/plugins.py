"""An order with fifty product plugins loaded, each owning a class that trades, beside one."""

import tempfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from benchmarks.figures import Figure, in_turn
from benchmarks.market import Traded, Underlying
from benchmarks.mix import Mix
from benchmarks.order_path import OrderPath, collect_as_the_service_does, new_engine
from coulisse.api import Plugin, ProductPlugin

SOURCES = '[sources]\nmade-up = { text = "a made-up contract", status = "assumed", since = 2020-01-01 }\n'
CLASS = """
[class.{code}]
source = "made-up"
name = "Future {code}"
kind = "future"
asset = "index"
reference = "order_book"
underlying = "{code}_INDEX"
unit = 10
tick = 0.5
width = 30
cycle = "3M 3Q"
hours = "08:00-22:00"
settlement = "cash"
final_price = {{ method = "close" }}
"""
TICK = Decimal("0.5")


def deployed(folder: Path, plugins: int, classes_each: int) -> tuple[OrderPath, Mix]:
    extra: dict[str, type[Plugin]] = {}
    traded = []
    for number in range(plugins):
        name, codes = f"product{number}", [f"F{number}_{each}" for each in range(classes_each)]
        data = folder / f"{name}-of-{classes_each}.toml"
        data.write_text(SOURCES + "".join(CLASS.format(code=code) for code in codes))
        extra[name] = type(name, (ProductPlugin,), {"api_version": 1, "name": name, "data": data})
        traded += [Traded(code, Underlying(f"{code}_INDEX", Decimal(8000), TICK), TICK) for code in codes]
    tables = "".join(f"[plugins.{name}]\n" for name in extra)
    path, mix = OrderPath(new_engine(tables, extra)), Mix(new_engine(tables, extra), [traded], ())
    path.load(mix.opening())
    return path, mix


def run(quick: bool) -> Iterator[Figure]:
    rounds, orders, count = (2, 100, 3) if quick else (50, 1000, 50)
    with tempfile.TemporaryDirectory() as folder:
        sides = [deployed(Path(folder), *shape) for shape in ((count, 1), (1, 1), (1, count))]
    collect_as_the_service_does()
    in_turn(rounds, *(lambda path=path, mix=mix: path.run(mix.take(orders)) for path, mix in sides))
    many, one, one_with_all = (path.tally.per_order for path, _ in sides)
    work = f"An order with {count} plugins, each owning a traded class"
    yield Figure(work, "seconds", many, one, "one plugin with one class", at_most=1.1)
    yield Figure("The same", "seconds", many, one_with_all, f"one plugin with all {count}", at_most=1.1)
