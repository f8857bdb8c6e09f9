"""Index options on the CAC 40, AEX (monthly, weekly, daily and mini), BEL 20 and PSI 20."""

from pathlib import Path

from coulisse.api import ProductPlugin


class IndexOptions(ProductPlugin):
    api_version = 1
    name = "index_options"
    data = Path(__file__).with_name("products.toml")
