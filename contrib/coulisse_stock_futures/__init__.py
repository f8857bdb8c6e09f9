"""Single stock futures of every country in the price limits."""

from pathlib import Path

from coulisse.api import ProductPlugin


class StockFutures(ProductPlugin):
    api_version = 1
    name = "stock_futures"
    data = Path(__file__).with_name("products.toml")
