"""A session's settings as QuickFIX takes them, with the files that they name found and checked."""

import os
from importlib.metadata import files
from pathlib import Path
from xml.etree import ElementTree

from coulisse.api import ConfigError, read_secret
from coulisse_fix.fields import Field, Tag
from coulisse_fix.settings import FixSettings

PASSWORD_VARIABLE = "COULISSE_FIX_PASSWORD"
MAX_PASSWORD_LENGTH = 1024
DICTIONARIES = {"4.4": "FIX44.xml", "5.0SP2": "FIX50SP2.xml"}


class Profile:
    """Everything that can be found wrong before a connection, so that it stops the start."""

    def __init__(self, settings: FixSettings, sender: str) -> None:
        self.settings = settings
        self.sender = sender
        self.begin_string = "FIX.4.4" if settings.version == "4.4" else "FIXT.1.1"
        self.store = _store(settings.store)
        self.password = read_password(settings.password_file)
        custom = settings.dictionary and _expanded(settings.dictionary, "dictionary")
        self.dictionary = custom or _bundled(DICTIONARIES[settings.version])
        types = field_types(self.dictionary)
        # XmlData, SecureData and Signature are in FIXT's dictionary, not in the application's.
        self.data_tags = {89, 91, 213} | {tag for tag, kind in types.items() if kind in ("DATA", "XMLDATA")}
        for tag in settings.order_tags():
            if tag in self.data_tags or types.get(tag) in ("LENGTH", "NUMINGROUP"):
                raise ConfigError(
                    f"`plugins.fix` maps FIX field {tag}, which would change how others are read"
                )

    def logon_fields(self) -> list[Field]:
        identity = {Tag.Username: self.settings.username, Tag.Password: self.password}
        extra = [(int(tag), value) for tag, value in self.settings.logon_fields.items()]
        return [*((tag, value) for tag, value in identity.items() if value), *extra]

    def hide_password(self, text: str) -> str:
        """Whatever the counterparty or the engine says may quote the logon."""
        return text.replace(self.password, "***") if self.password else text

    def engine_settings(self) -> dict[str, str]:
        settings = self.settings
        chosen: dict[str, object] = {
            "ConnectionType": "initiator",
            "SocketConnectHost": settings.host,
            "SocketConnectPort": settings.port,
            "SocketNodelay": True,
            "HeartBtInt": settings.heartbeat_seconds,
            "ReconnectInterval": settings.reconnect_seconds,
            "NonStopSession": not settings.quickfix.keys() & {"StartTime", "EndTime"},
            # With no stored messages QuickFIX cannot resend an old order, nor write the logon to disk.
            "PersistMessages": False,
            # A fill must not be turned away for a field that nobody reads.
            "AllowUnknownMsgFields": True,
            "ValidateUserDefinedFields": False,
            "ValidateFieldsHaveValues": False,
        }
        if settings.version == "4.4":
            chosen["DataDictionary"] = self.dictionary
        else:
            chosen["DefaultApplVerID"] = "FIX.5.0SP2"
            chosen["TransportDataDictionary"] = _bundled("FIXT11.xml")
            chosen["AppDataDictionary"] = self.dictionary
        chosen |= settings.quickfix
        return {key: "NY"[value] if isinstance(value, bool) else str(value) for key, value in chosen.items()}


def read_password(path: str | None) -> str | None:
    """The environment's password, or the file's. No error quotes it, nor a path that might be it."""
    password = os.environ.get(PASSWORD_VARIABLE)
    if not password and path is not None:
        password = read_secret(path, "plugins.fix.password_file")
    if password and not (
        password.isascii() and password.isprintable() and len(password) <= MAX_PASSWORD_LENGTH
    ):
        raise ConfigError(
            f"The FIX password must be one line of up to {MAX_PASSWORD_LENGTH} ASCII characters"
        )
    return password or None


def field_types(dictionary: Path) -> dict[int, str]:
    try:
        fields = ElementTree.parse(dictionary).iterfind("fields/field")
        types = {int(field.attrib["number"]): field.attrib["type"] for field in fields}
    except (OSError, ElementTree.ParseError, KeyError, ValueError) as error:
        raise ConfigError(f"The FIX dictionary {dictionary} cannot be read: {error}") from None
    if not types:
        raise ConfigError(f"{dictionary} is not a QuickFIX dictionary: it defines no field")
    return types


def _bundled(name: str) -> Path:
    """QuickFIX installs its dictionaries outside its package, under the environment's `share`."""
    for file in files("quickfix") or ():
        if file.name == name:
            return Path(file.locate()).resolve()
    raise ConfigError(f"QuickFIX was installed without its dictionary {name}; install it again with pip")


def _expanded(name: str, key: str) -> Path:
    try:
        return Path(name).expanduser()
    except (RuntimeError, ValueError):
        raise ConfigError(f"`plugins.fix.{key}` begins with `~` and a user that does not exist") from None


def _store(name: str) -> Path:
    """It is made only when the venue runs, so that `check-config` leaves nothing behind."""
    folder = _expanded(name, "store").absolute()
    try:
        existing = next(each for each in (folder, *folder.parents) if each.exists() or each.is_symlink())
        if "\0" in name or not existing.is_dir():
            raise ValueError(f"{str(folder)!r} is not one, and cannot be made")
    except (OSError, ValueError) as error:
        raise ConfigError(f"`plugins.fix.store` cannot be used as a folder: {error}") from None
    if not os.access(existing, os.W_OK):
        raise ConfigError(f"`plugins.fix.store` cannot be written: {folder}")
    return folder
