"""Commodity options, and the futures that they deliver."""

from pathlib import Path

from coulisse.api import ProductPlugin


class CommodityOptions(ProductPlugin):
    api_version = 1
    name = "commodity_options"
    data = Path(__file__).with_name("products.toml")
