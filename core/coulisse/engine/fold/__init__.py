"""How each recorded event changes the state, both live and in recovery.

A fold reads the event and the state, and nothing else: no rule, setting or clock.
"""

from coulisse.engine.fold import controls, lifecycle, market, orders
from coulisse.engine.fold.registry import FOLDS

__all__ = ["FOLDS", "controls", "lifecycle", "market", "orders"]
