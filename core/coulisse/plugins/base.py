"""The class that a plugin's entry point names."""

from typing import Any, ClassVar

import msgspec
import pluggy

from coulisse.config.strict import Settings

API_VERSION = 1
"""The version of `coulisse.api`. It rises when the API gains something; no release takes anything away."""

hookimpl = pluggy.HookimplMarker("coulisse")
"""Marks a method as a hook. Plugins are called one by one, so pluggy's wrappers and ordering are unused."""


class NoSettings(Settings, frozen=True):
    """The settings of a plugin that has none."""


class Plugin:
    """Subclass it, declare `api_version`, and mark methods with `@hookimpl`.

    The plugin's table in the configuration is checked against `settings_type` and passed to the
    constructor, which may raise `ConfigError`. The constructor does no I/O beyond reading its own data,
    since every command runs it.
    """

    api_version: ClassVar[int]
    """The `API_VERSION` that the plugin was written for."""
    settings_type: ClassVar[type[msgspec.Struct]] = NoSettings
    """A subclass of `Settings`. The constructor keeps the checked table as `self.settings`."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings
