"""CAC 40 weekly options: 1PX, 2PX, 4PX and 5PX."""

from pathlib import Path

from coulisse.api import ProductPlugin


class Cac40Weeklies(ProductPlugin):
    api_version = 1
    name = "cac40_weeklies"
    data = Path(__file__).with_name("products.toml")
