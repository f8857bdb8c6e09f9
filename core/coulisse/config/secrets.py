"""Reading a password, a token or a key from the file that a setting names."""

from pathlib import Path

from coulisse.errors import ConfigError

MAX_SECRET_BYTES = 64 * 1024


def read_secret(path: str, setting: str) -> str:
    """The file's text without its last line break, or a `ConfigError` that names the dotted `setting`.

    No error quotes the text, nor the path, where someone may have put the secret itself.
    """
    try:
        with Path(path).expanduser().open("rb") as file:
            text = file.read(MAX_SECRET_BYTES).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise ConfigError(f"`{setting}` is not a file of UTF-8 text") from None
    except (OSError, ValueError, RuntimeError) as error:  # the last is `~` before an unknown user
        cause = getattr(error, "strerror", "it is not a path")
        raise ConfigError(f"`{setting}` cannot be read: {cause}") from None
    if not text.strip():
        raise ConfigError(f"`{setting}` names an empty file")
    return text
