"""A venue on the QuickFIX engine: an initiator for FIX 4.4 and 5.0 SP2.

It speaks standard FIX, and is not certified for Euronext's own gateway.
"""

from importlib.util import find_spec

from coulisse.api import ConfigError, Extension, Plugin, Venue, hookimpl
from coulisse_fix.alerts import Alerts
from coulisse_fix.settings import FixSettings

__all__ = ["Fix"]


class Fix(Plugin):
    """Enabled by `[plugins.fix]`, and used by `venue = "fix"`."""

    api_version = 1
    settings_type = FixSettings
    _shard, _shards = 0, 1

    @hookimpl
    def coulisse_extension(self, shard: int, shards: int) -> Extension:
        self._shard, self._shards = shard, shards
        return Alerts()

    @hookimpl
    def coulisse_venue(self) -> Venue:
        if find_spec("quickfix") is None:
            raise ConfigError(
                '`venue = "fix"` needs the QuickFIX engine, which is not installed. '
                "Run `pip install 'coulisse[fix]'`; it compiles C++ for several minutes"
            )
        from coulisse_fix.venue import FixVenue  # late, so that every other command runs without QuickFIX

        return FixVenue(self.settings, self.settings.sender(self._shard, self._shards))
