"""Where the console's token comes from. No error quotes it."""

import os
import re
from pathlib import Path

from coulisse.api import ConfigError

TOKEN_VARIABLE = "COULISSE_CONSOLE_TOKEN"
SHORTEST, LONGEST = 16, 512


def configured_token(token_file: str | None) -> str | None:
    """The token in the environment, else the one in the file, else None."""
    if TOKEN_VARIABLE in os.environ:
        return _checked(os.environ[TOKEN_VARIABLE], TOKEN_VARIABLE)
    if token_file is None:
        return None
    key = "`plugins.console.token_file`"
    try:
        with Path(token_file).expanduser().open(encoding="utf-8-sig", errors="replace") as file:
            return _checked(file.read(4 * LONGEST), key)
    except OSError as error:
        raise ConfigError(f"{key} cannot be read: {error.strerror}") from None


def _checked(text: str, source: str) -> str:
    token = text.strip()
    if not (SHORTEST <= len(token) <= LONGEST and re.fullmatch(r"[!-~]+", token)):
        raise ConfigError(f"{source} must hold {SHORTEST} to {LONGEST} ASCII characters, with no space")
    return token
