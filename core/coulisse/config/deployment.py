"""Finding, reading and checking a deployment's file."""

import contextlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, structs

from coulisse.config.nats import NatsSettings
from coulisse.config.service import JournalSettings, ServiceSettings
from coulisse.config.strict import Settings, convert_table
from coulisse.errors import ConfigError, nearest
from coulisse.messages.values import Token
from coulisse.rules.calendar import Calendar

MAX_CONFIG_BYTES = 4 * 1024 * 1024
Mode = Literal["enforce", "warn", "off"]
Seconds = Annotated[float, Meta(gt=0, le=7 * 86_400)]


class Checks(Settings, frozen=True):
    """The `[checks]` table. A check that warns lets the order pass, with its reason in `warnings`."""

    hours: Mode = "enforce"
    listing: Mode = "enforce"
    quantity: Mode = "enforce"
    """A class's maximum and a facility's minimum. An order for less than one lot is always refused."""
    tick: Mode = "enforce"
    price_limit: Mode = "enforce"
    """Both `price_limit` and `no_reference`."""
    delta_limit: Mode = "enforce"
    risk_limit: Mode = "enforce"
    """Every check that a plugin adds."""


class Timing(Settings, frozen=True):
    """The `[timing]` table."""

    venue_answer_seconds: Seconds = 5
    """How long a real venue has to answer before the order is `unknown`."""
    exercise_warning_seconds: Seconds = 900
    """How long before the cut-off an unconfirmed instruction raises an alert."""
    exchange_limits_seconds: Seconds = 300
    """How long the exchange's own limits stay fresh."""
    window_grace_seconds: Seconds = 2
    """Under the wall clock, how long a settlement window waits for late values."""


class Config(Settings, frozen=True):
    """A whole deployment."""

    name: Token = "coulisse"
    venue: Token = "paper"
    plugins: dict[str, dict[str, Any]] = {}
    checks: Checks = Checks()
    calendar: Calendar = Calendar()
    timing: Timing = Timing()
    nats: NatsSettings = NatsSettings()
    journal: JournalSettings = JournalSettings()
    service: ServiceSettings = ServiceSettings()
    origin: str = "the configuration"
    """Where it was read from, for error messages. It is not a key of the file."""


def bundled_folder() -> Path:
    """The example deployments: inside the package when installed, else in the checkout."""
    package = Path(__file__).parent.parent
    return package / "configs" if (package / "configs").is_dir() else package.parent.parent / "configs"


def load_config(source: str | Path | Mapping[str, Any] | Config = "all") -> Config:
    """A deployment from a path, the name of a bundled file, or a dict in the file's shape."""
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return _checked(dict(source), "the configuration")
    path = _find(str(source))
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
        if len(data) > MAX_CONFIG_BYTES:
            raise ConfigError(f"{path}: a configuration may have {MAX_CONFIG_BYTES} bytes at most")
        return _checked(tomllib.loads(_text(data)), str(path))
    except (OSError, ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: {error}") from None


def _text(data: bytes) -> str:
    """Windows editors add a byte-order mark, or save as UTF-16 or Windows-1252."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _find(name: str) -> Path:
    path = Path(name)
    with contextlib.suppress(OSError):  # a name that is too long, or in a folder that we may not enter
        if path.exists() and not path.is_dir():
            return path
    bundled = {file.stem: file for file in bundled_folder().glob("*.toml")}
    if (stem := name.removesuffix(".toml")) in bundled:
        return bundled[stem]
    raise ConfigError(
        f"There is no file {name}, and no bundled configuration of that name. "
        f"The nearest is `{nearest(stem, bundled)}`, among: {', '.join(sorted(bundled))}"
    )


def _checked(table: dict[str, Any], origin: str) -> Config:
    try:
        if "origin" in table:
            raise ConfigError("unknown key `origin`; the nearest valid one is `name`")
        config = convert_table(table, Config)
        _check_home("journal.path", config.journal.path or "")
        return structs.replace(config, origin=origin)
    except ConfigError as error:
        raise ConfigError(f"{origin}: {error}") from None


def _check_home(setting: str, path: str) -> None:
    try:
        Path(path).expanduser()
    except (RuntimeError, ValueError):
        raise ConfigError(f"`{setting}` starts with `~`, but that home folder is unknown") from None
