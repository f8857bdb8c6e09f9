"""The one module that touches QuickFIX.

QuickFIX calls back on its own thread, and moves the incoming sequence number on as soon as a callback
returns. An exception that it does not expect ends the process, so none may leave a callback.
"""
# mypy: disable-error-code="misc"

import contextlib
import threading
import uuid
from collections.abc import Callable
from typing import Any

import quickfix
import structlog

from coulisse.api import ConfigError
from coulisse_fix.fields import Group, Incoming, Outgoing, Tag, readable
from coulisse_fix.profile import Profile

LOGOUT_SECONDS = 2
HEARTBEAT, TEST_REQUEST, REJECT, LOGOUT, LOGON = "0", "1", "3", "5", "A"
log = structlog.get_logger()


def check_engine_settings(profile: Profile) -> None:
    """Let QuickFIX judge its settings, on a session that has no store and never connects."""
    # A dictionary is slow to load, and only a broker's own can be wrong.
    values = profile.engine_settings() | {"UseDataDictionary": "Y" if profile.settings.dictionary else "N"}
    application, store = quickfix.NullApplication(), quickfix.MemoryStoreFactory()
    try:
        # The base class holds no references, so that the engine is destroyed before its parts.
        quickfix.SocketInitiatorBase(application, store, _engine_settings(profile, values))
    except quickfix.ConfigError as error:
        raise ConfigError(f"QuickFIX refuses the settings in `plugins.fix`: {error}") from None


class Session(quickfix.Application):
    """One initiator. Each function that it is given is called on the engine's thread.

    `journal` must return only when the message is in the journal, and raise if it will not be.
    `turned_away` gets the Reject that the engine sends for a message that breaks the dictionary.
    """

    def __init__(
        self,
        profile: Profile,
        journal: Callable[[Incoming], None],
        turned_away: Callable[[Incoming], None],
        changed: Callable[[], None],
    ) -> None:
        super().__init__()
        self.in_step = False
        """Logged on, with each side's gaps filled, so that what is sent now is not skipped as part of one."""
        self.last_logout = ""
        self._profile = profile
        self._journal, self._turned_away, self._changed = journal, turned_away, changed
        self._header = [(int(tag), value) for tag, value in profile.settings.header_fields.items()]
        self._probe_id = uuid.uuid4().hex[:16]
        self._logged_out = threading.Event()
        self._logged_out.set()
        self._parts = quickfix.FileStoreFactory(str(profile.store)), EngineLogs(profile)
        self._initiator: Any = None
        self._session: Any = None

    @property
    def logged_on(self) -> bool:
        return not self._logged_out.is_set()

    def is_due(self) -> bool:
        """Whether these are the hours in which the session should be up."""
        return bool(self._session.isLogonTime(quickfix.UtcTimeStamp.now()))

    def start(self) -> None:
        """It blocks while the dictionary loads."""
        store, logs = self._parts
        settings = _engine_settings(self._profile, self._profile.engine_settings())
        try:
            self._initiator = quickfix.SocketInitiatorBase(self, store, settings, logs)
            self._session = self._initiator.getSession(_session_id(self._profile))
            self._initiator.start()
        except (quickfix.ConfigError, quickfix.RuntimeError) as error:
            raise ConfigError(f"QuickFIX cannot start: {error}") from None

    def stop(self) -> None:
        """It blocks while the counterparty confirms the logout."""
        if self._initiator is not None:
            self._session.logout()
            self.probe()  # wakes the engine, which would otherwise sleep for up to a second first
            self._logged_out.wait(LOGOUT_SECONDS)
            self._initiator.stop(True)
            self._session = self._initiator = None

    def probe(self) -> None:
        """Send a TestRequest. Its answer comes only when both sides have caught up."""
        if self.logged_on:
            self._session.send(_message(Outgoing(TEST_REQUEST, [(Tag.TestReqID, self._probe_id)])))

    def send(self, outgoing: Outgoing) -> str | None:
        """The message's sequence number, or None if it certainly did not go out."""
        message = _message(outgoing)
        return str(message.getHeader().getField(Tag.MsgSeqNum)) if self._session.send(message) else None

    def onCreate(self, session_id: Any) -> None:
        pass

    def onLogon(self, session_id: Any) -> None:
        self.last_logout = ""
        self._logged_out.clear()
        self._notify()

    def onLogout(self, session_id: Any) -> None:
        self.in_step = False
        self._logged_out.set()
        self._notify()

    def toAdmin(self, message: Any, session_id: Any) -> None:
        self._add_header(message)
        kind = message.getHeader().getField(Tag.MsgType)
        if kind == LOGON:
            for tag, value in self._profile.logon_fields():
                message.setField(tag, value)
        elif kind == REJECT:
            with contextlib.suppress(Exception):  # the loop has closed; the engine's log has the Reject
                self._turned_away(self._parse(message))

    def toApp(self, message: Any, session_id: Any) -> None:
        if not self.in_step:
            raise quickfix.DoNotSend()
        self._add_header(message)

    def fromAdmin(self, message: Any, session_id: Any) -> None:
        self._guarded(self._on_admin, message)

    def fromApp(self, message: Any, session_id: Any) -> None:
        self._guarded(self._journal, message)

    def _on_admin(self, message: Incoming) -> None:
        kind = message.get(Tag.MsgType)
        if kind == HEARTBEAT and message.get(Tag.TestReqID) == self._probe_id:
            self.in_step = True
            self._notify()
        elif kind == REJECT:
            self._journal(message)
        elif kind == LOGOUT:
            self.in_step = False
            self.last_logout = message.words()
        if kind in (REJECT, LOGOUT) and message.lots(Tag.MsgSeqNum) != self._session.getExpectedTargetNum():
            # QuickFIX counts these two even out of sequence, and would skip the first report of the gap.
            self._hold_sequence()

    def _guarded(self, handle: Callable[[Incoming], None], message: Any) -> None:
        try:
            handle(self._parse(message))
        except BaseException as error:
            self._hold_sequence()
            self._session.disconnect()
            with contextlib.suppress(Exception):
                cause = self._profile.hide_password(repr(error))
                log.warning("FIX message not journalled; the next logon asks for it again", cause=cause)

    def _hold_sequence(self) -> None:
        """Step back by the one that QuickFIX is about to add; a callback has no other way to refuse."""
        self._session.setNextTargetMsgSeqNum(self._session.getExpectedTargetNum() - 1)

    def _parse(self, message: Any) -> Incoming:
        # One call, since each call into QuickFIX gives up the interpreter's lock and must win it back.
        data = message.toString().encode("utf-8", "surrogateescape")
        parsed, hide = Incoming.parse(data, self._profile.data_tags), self._profile.hide_password
        fields = [(tag, hide(value) if tag == Tag.Text else value) for tag, value in parsed.fields]
        return Incoming(fields, parsed.damage)

    def _add_header(self, message: Any) -> None:
        for tag, value in self._header:
            message.getHeader().setField(tag, value)

    def _notify(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._changed()


class EngineLog(quickfix.Log):
    """QuickFIX's own file and screen logs would show the password."""

    def __init__(self, profile: Profile) -> None:
        super().__init__()
        self._profile = profile

    def onEvent(self, text: str) -> None:
        self._write("FIX session", text)

    def onIncoming(self, text: str) -> None:
        if self._profile.settings.log_messages:
            self._write("FIX in", text)

    def onOutgoing(self, text: str) -> None:
        if self._profile.settings.log_messages:
            self._write("FIX out", text)

    def clear(self) -> None:
        pass

    def backup(self) -> None:
        pass

    def _write(self, event: str, text: str) -> None:
        with contextlib.suppress(Exception):  # a closed log must not end the process
            fields = self._profile.hide_password(text).split("\x01")
            log.info(event, text="|".join(map(readable, fields)))


class EngineLogs(quickfix.LogFactory):
    def __init__(self, profile: Profile) -> None:
        super().__init__()
        # If Python owned the log, both it and the factory's C++ half would free it.
        self._log = EngineLog(profile)
        self._log.__disown__()

    def create(self, *session_id: Any) -> EngineLog:
        return self._log

    def destroy(self, log: Any) -> None:
        pass


def _session_id(profile: Profile) -> Any:
    return quickfix.SessionID(profile.begin_string, profile.sender, profile.settings.target_comp_id)


def _engine_settings(profile: Profile, values: dict[str, str]) -> Any:
    table, settings = quickfix.Dictionary(), quickfix.SessionSettings()
    for key, value in values.items():
        table.setString(key, value)
    settings.set(table)
    settings.set(_session_id(profile), table)
    return settings


def _message(outgoing: Outgoing) -> Any:
    message = quickfix.Message()
    message.getHeader().setField(Tag.MsgType, outgoing.type)
    for tag, value in outgoing.fields:
        message.setField(tag, value)
    for group in outgoing.groups:
        _add_group(message, group)
    return message


def _add_group(message: Any, group: Group) -> None:
    for fields in group.entries:
        order = quickfix.IntArray(len(fields) + 1)
        for place, tag in enumerate([*(tag for tag, _ in fields), 0]):
            order[place] = tag
        entry = quickfix.Group(group.count_tag, fields[0][0], order)
        for tag, value in fields:
            entry.setField(tag, value)
        message.addGroup(entry)
