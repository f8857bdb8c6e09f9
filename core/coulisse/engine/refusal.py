"""A request that a rule refuses."""

from coulisse.messages.reasons import Reason
from coulisse.messages.values import Limits


class Refused(Exception):
    """It never leaves the engine: each handler turns it into its own kind of rejection."""

    def __init__(self, reason: Reason, text: str, limits: Limits | None = None) -> None:
        self.reason, self.text, self.limits = reason, text, limits
