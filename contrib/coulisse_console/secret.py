"""Where the console's token comes from. No error quotes it."""

import os
import re

from coulisse.api import ConfigError, read_secret

TOKEN_VARIABLE = "COULISSE_CONSOLE_TOKEN"
SHORTEST, LONGEST = 16, 512


def configured_token(token_file: str | None) -> str | None:
    """The token in the environment, else the one in the file, else None."""
    if TOKEN_VARIABLE in os.environ:
        return _checked(os.environ[TOKEN_VARIABLE], TOKEN_VARIABLE)
    if token_file is None:
        return None
    setting = "plugins.console.token_file"
    return _checked(read_secret(token_file, setting), f"`{setting}`")


def _checked(text: str, source: str) -> str:
    token = text.strip()
    if not (SHORTEST <= len(token) <= LONGEST and re.fullmatch(r"[!-~]+", token)):
        raise ConfigError(f"{source} must hold {SHORTEST} to {LONGEST} ASCII characters, with no space")
    return token
