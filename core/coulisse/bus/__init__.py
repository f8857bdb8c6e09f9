"""The async bus: queues in front of the engine, and the commit behind it."""

from coulisse.bus.local import BusStopped, LocalBus

__all__ = ["BusStopped", "LocalBus"]
