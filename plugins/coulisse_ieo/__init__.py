"""Individual equity options of Paris, Amsterdam and Brussels, monthly and weekly."""

from pathlib import Path

from coulisse.api import ProductPlugin


class EquityOptions(ProductPlugin):
    api_version = 1
    name = "ieo"
    data = Path(__file__).with_name("products.toml")
