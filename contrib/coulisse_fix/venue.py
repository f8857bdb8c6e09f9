"""The venue: requests go out while the session is in step, and reports come in through the journal."""

import asyncio
import contextlib
import time

from coulisse.api import Bus, Venue, inputs, outbound, queries
from coulisse_fix.alerts import alert
from coulisse_fix.booking import Booking
from coulisse_fix.fields import Unsendable
from coulisse_fix.identifiers import Identifiers, ShortIdentifiers
from coulisse_fix.outbox import Outbox
from coulisse_fix.profile import Profile
from coulisse_fix.reports import Reports
from coulisse_fix.requests import Requests, reference_of
from coulisse_fix.session import Session, check_engine_settings
from coulisse_fix.settings import FixSettings
from coulisse_fix.steps import answer

TICK_SECONDS = 0.1
PROBE_SECONDS = 0.5
BURST = 64
"""The messages that go out before the rest of the service gets a turn."""


class FixVenue(Venue):
    """Keeps what must outlive one run of the link: the requests that wait, and the open questions."""

    def __init__(self, settings: FixSettings, sender: str) -> None:
        self._profile = Profile(settings, sender)
        check_engine_settings(self._profile)
        self._outbox = Outbox()
        self._wake = asyncio.Event()

    def send(self, request: outbound.VenueRequest) -> None:
        self._outbox.add(request, time.monotonic())
        self._wake.set()

    async def run(self, bus: Bus) -> None:
        profile, limit = self._profile, self._profile.settings.max_id_length
        profile.store.mkdir(parents=True, exist_ok=True)
        table = profile.store / f"{profile.sender}-{profile.settings.target_comp_id}.ids"
        with contextlib.closing(ShortIdentifiers(limit, table) if limit else Identifiers()) as identifiers:
            await Link(profile, identifiers, self._outbox, self._wake, bus).run()


class Link:
    """One life of the QuickFIX engine, through any number of connections."""

    def __init__(
        self, profile: Profile, identifiers: Identifiers, outbox: Outbox, wake: asyncio.Event, bus: Bus
    ) -> None:
        self._settings = profile.settings
        self._name = f"{profile.sender}->{profile.settings.target_comp_id}"
        self._outbox, self._wake, self._bus = outbox, wake, bus
        self._loop = asyncio.get_running_loop()
        self._requests = Requests(self._settings, identifiers)
        self._reports = Reports(self._settings, identifiers, outbox)
        self._booking = Booking(bus, self._reports, self._send_again)
        self._session = Session(profile, self._booking.journal, self._booking.turned_away, self._changed)

    async def run(self) -> None:
        starting = self._loop.run_in_executor(None, self._session.start)
        try:
            await asyncio.shield(starting)
            while True:
                await self._get_in_step()
                await self._forward()
        finally:
            self._booking.close()
            await asyncio.wait([starting])
            await asyncio.to_thread(self._session.stop)

    async def _get_in_step(self) -> None:
        """Wait for the session, refusing what grows stale meanwhile."""
        patience = 2 * self._settings.reconnect_seconds + 1
        due_since, probed, alerted = time.monotonic(), 0.0, False
        while True:
            now = time.monotonic()
            if overdue := self._outbox.overdue(now - self._settings.max_wait_seconds):
                await asyncio.gather(
                    *(self._refuse(each, "the session is not logged on") for each in overdue)
                )
            elif self._session.in_step:
                break
            if self._session.logged_on and now - probed > PROBE_SECONDS:
                # It is repeated, since a gap fill in either direction may swallow it or its answer.
                self._session.probe()
                probed = now
            if not self._session.is_due():
                due_since = now
            elif now - due_since > patience and not alerted:
                text = f"The FIX session {self._name} is down. {self._session.last_logout}".strip()
                await self._bus.request(alert("fix_session", self._name, text))
                alerted = True
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._woken(), TICK_SECONDS)
        self._reports.forget_sent()
        self._outbox.ask_again()
        await self._clear_session_alert()

    async def _forward(self) -> None:
        """Send until the session ends."""
        count = 0
        while self._session.in_step:
            if (waiting := self._outbox.take()) is None:
                await self._woken()
                continue
            request = waiting.request
            try:
                message = self._requests.write(request)
            except Unsendable as error:
                await self._refuse(request, str(error))
                continue
            if (number := self._session.send(message)) is None:
                self._outbox.put_back(waiting)
                await asyncio.sleep(TICK_SECONDS)
                return
            self._reports.note_sent(number, message.type, reference_of(request))
            if (count := count + 1) % BURST == 0:
                await asyncio.sleep(0)

    async def _refuse(self, request: outbound.VenueRequest, why: str) -> None:
        """Tell the engine of a request that certainly never left."""
        reference = reference_of(request)
        if isinstance(request, outbound.AskStatus | outbound.AskInstructionStatus):
            self._outbox.close(reference)
            text = f"Ask the venue what became of {request.id} of account {request.account}: {why}"
            await self._bus.request(alert("fix_status", reference.origin, text))
        else:
            self._outbox.give_up(request)
            await self._bus.request(answer(inputs.VenueRejected, reference, text=f"Not sent over FIX: {why}"))

    async def _clear_session_alert(self) -> None:
        """It may have been raised before a restart, so the engine is asked."""
        status = await self._bus.request(queries.QueryStatus())
        for open_alert in status.alerts if isinstance(status, queries.AnswerStatus) else ():
            if open_alert.code == "fix_session":
                await self._bus.request(inputs.ClearAlert(key=open_alert.key))

    def _send_again(self, cancel: outbound.SendCancel) -> None:
        self._outbox.add(cancel, time.monotonic())
        self._wake.set()

    def _changed(self) -> None:
        self._loop.call_soon_threadsafe(self._wake.set)

    async def _woken(self) -> None:
        await self._wake.wait()
        self._wake.clear()
