import itertools

import pytest

from coulisse.config.deployment import load_config
from support.nats import NatsServer

_names = itertools.count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with NatsServer(tmp_path_factory.mktemp("nats"), jetstream=True) as running:
        yield running


@pytest.fixture(params=["sqlite", "jetstream"])
def config(request, tmp_path, server):
    """A deployment with a journal of its own, in each store."""
    journal = {"store": request.param, "path": str(tmp_path / "desk.db"), "lease_seconds": 0.5}
    table = {"name": f"desk{next(_names)}", "plugins": {"index_futures": {}}, "nats": {"url": server.url}}
    return load_config(table | {"journal": journal})
