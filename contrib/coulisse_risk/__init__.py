"""The firm's own pre-trade limits, for each account and for all together."""

from coulisse.api import Extension, OrderCheck, Plugin, hookimpl
from coulisse_risk.controls import Controls
from coulisse_risk.settings import RiskSettings

__all__ = ["Risk"]


class Risk(Plugin):
    """Order size and value, position, message rate, an execution throttle, and who may trade what."""

    api_version = 1
    settings_type = RiskSettings

    def __init__(self, settings: RiskSettings) -> None:
        super().__init__(settings)
        self._controls = Controls(settings, shard=0, shards=1)  # until an engine says which shard it is

    @hookimpl
    def coulisse_extension(self, shard: int, shards: int) -> Extension:
        self._controls = Controls(self.settings, shard, shards)
        return self._controls

    @hookimpl
    def coulisse_order_check(self) -> OrderCheck:
        return self._controls.check
