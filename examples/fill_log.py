"""An event observer: each fill and bust is added to a file, as a line of JSON."""

from pathlib import Path

from coulisse.api import Plugin, Settings, encode, events, hookimpl


class FillLogSettings(Settings, frozen=True):
    path: str = "fills.jsonl"


class FillLog(Plugin):
    api_version = 1
    settings_type = FillLogSettings
    settings: FillLogSettings

    @hookimpl
    def coulisse_observe(self, event: events.Recorded) -> None:
        # An observer runs in the order path. Anything slower than this belongs in a task.
        if isinstance(event, events.OrderFilled | events.OrderBusted):
            with Path(self.settings.path).open("ab") as file:
                file.write(encode(event) + b"\n")
