"""One live page for the desk, served from inside the running service."""

from coulisse_console.plugin import Console
from coulisse_console.settings import ConsoleSettings

__all__ = ["Console", "ConsoleSettings"]
