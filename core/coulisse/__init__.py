"""Market data and order handling for Euronext derivatives.

`Desk` answers in this process, with no server. `Client` talks to a running service.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coulisse.client import Client
    from coulisse.desk.desk import Desk
    from coulisse.desk.results import QueryRefused
    from coulisse.errors import ConfigError, CoulisseError, InvalidMessage

__all__ = ["Client", "ConfigError", "CoulisseError", "Desk", "InvalidMessage", "QueryRefused"]
_HOMES = {
    "Client": "coulisse.client",
    "ConfigError": "coulisse.errors",
    "CoulisseError": "coulisse.errors",
    "Desk": "coulisse.desk.desk",
    "InvalidMessage": "coulisse.errors",
    "QueryRefused": "coulisse.desk.results",
}


def __getattr__(name: str) -> Any:
    # Late, because every command and every plugin imports this package first.
    if name not in _HOMES:
        raise AttributeError(f"module 'coulisse' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
