"""The engine: a message goes in, events come out. It reads no clock and does no I/O."""

from coulisse.engine.catalog import shard_of
from coulisse.engine.engine import Engine
from coulisse.engine.ledger import EngineFailure, Outcome

__all__ = ["Engine", "EngineFailure", "Outcome", "shard_of"]
