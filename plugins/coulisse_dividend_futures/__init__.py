"""Dividend futures on indices and on single stocks."""

from pathlib import Path

from coulisse.api import ProductPlugin


class DividendFutures(ProductPlugin):
    api_version = 1
    name = "dividend_futures"
    data = Path(__file__).with_name("products.toml")
