"""Index futures, with the exchanges for physicals and the total return future."""

from pathlib import Path

from coulisse.api import ProductPlugin


class IndexFutures(ProductPlugin):
    api_version = 1
    name = "index_futures"
    data = Path(__file__).with_name("products.toml")
