"""The table from an event's type to its fold."""

from collections.abc import Callable
from typing import Any, TypeVar

from coulisse.engine.state import State
from coulisse.engine.working import Working
from coulisse.messages.events import Recorded

Fold = Callable[[Any, State, Working], None]
F = TypeVar("F", bound=Fold)
FOLDS: dict[type[Recorded], Fold] = {}


def folds(*kinds: type[Recorded]) -> Callable[[F], F]:
    def register(fold: F) -> F:
        FOLDS.update(dict.fromkeys(kinds, fold))
        return fold

    return register
