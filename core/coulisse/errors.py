"""The errors that reach a user as a sentence, never as a traceback."""

import difflib
from collections.abc import Iterable


class CoulisseError(Exception):
    """Something that a user can put right; the text says what."""


class ConfigError(CoulisseError):
    """A deployment cannot start as it is configured."""


class InvalidMessage(CoulisseError, ValueError):
    """An input cannot be used. It becomes `message.invalid`, and the run goes on."""


class PluginError(CoulisseError):
    """A plugin's code raised while the engine was running."""

    def __init__(self, plugin: str, hook: str, cause: BaseException) -> None:
        super().__init__(f"Plugin {plugin} failed in {hook}: {type(cause).__name__}: {cause}")
        self.plugin = plugin
        self.hook = hook


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most resembles, whatever its letter case."""
    by_folded = {choice.casefold(): choice for choice in choices}
    found = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0)
    return by_folded[found[0]] if found else None
