"""Currency futures and options."""

from pathlib import Path

from coulisse.api import ProductPlugin


class Currency(ProductPlugin):
    api_version = 1
    name = "currency"
    data = Path(__file__).with_name("products.toml")
