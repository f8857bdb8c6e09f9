"""Puts a page's reply together from the shared answers and the history."""

import asyncio
from datetime import timedelta
from hashlib import blake2b

from msgspec import Raw, Struct, structs

from coulisse.api import Bus, encode, queries
from coulisse_console.answers import Answers
from coulisse_console.blotter import LINES, event_lines, working_line
from coulisse_console.history import History
from coulisse_console.markets import Markets
from coulisse_console.panels import Blotter, Clock, Positions, Service, View
from coulisse_console.settings import ConsoleSettings

ROWS = 500
EXPIRING_DAYS = 35
QUIET_SECONDS = 10.0
"""What only an event can change is asked this seldom while there is none."""
SILENCE_SECONDS = 3.0


class Frame(Struct):
    """`parts` leaves out those that the page has, and those that the engine has yet to give."""

    clock: Clock
    parts: dict[str, Raw]
    digests: dict[str, str]


class Board:
    def __init__(self, bus: Bus, settings: ConsoleSettings) -> None:
        self.history = History()
        self._bus = bus
        self._answers = Answers(bus)
        self._refresh_seconds = settings.refresh_seconds
        self._markets = Markets(self._answers, self.history, settings.refresh_seconds)
        self._service = Service(bus.name, bus.shard, bus.shards, settings.read_only, settings.refresh_seconds)
        self._clock_is_set = False
        self._accounts: list[str] = []
        self._classes: Raw | None = None
        self._recalling: asyncio.Task[None] | None = None

    def close(self) -> None:
        self._answers.close()
        if self._recalling is not None:
            self._recalling.cancel()

    async def frame(self, view: View) -> Frame:
        parts: dict[str, object] = {"service": self._service}
        clock, parts["status"] = await self._status()
        if clock.answering:
            await self._prepare(clock.seq)
            parts["classes"] = self._classes
        if clock.answering and clock.now is not None:
            parts |= await self._panels(view, clock.now.toordinal())
        encoded = {name: encode(part) for name, part in parts.items() if part is not None}
        digests = {name: blake2b(data, digest_size=8).hexdigest() for name, data in encoded.items()}
        changed = {name: Raw(data) for name, data in encoded.items() if view.have.get(name) != digests[name]}
        return Frame(clock, changed, digests)

    async def _status(self) -> tuple[Clock, queries.AnswerStatus | None]:
        """Until the clock is set, the engine answers nothing but `query.classes`."""
        query = queries.QueryStatus() if self._clock_is_set else queries.QueryClasses(plugin="console")
        answer = await self._answers.get(query, self._refresh_seconds / 2, self.history.seq)
        if answer is None:
            return Clock(None, 0, answering=False), None
        answering = self._answers.age_seconds(query) < SILENCE_SECONDS
        if isinstance(answer, queries.AnswerStatus):
            timeless = structs.replace(answer, ts=None, cause=-1, as_of_seq=0)
            return Clock(answer.ts, answer.as_of_seq, answering), timeless
        if answer.ts is not None and isinstance(query, queries.QueryClasses):
            self._clock_is_set = True
            return await self._status()
        return Clock(None, 0, answering), None

    async def _prepare(self, seq: int) -> None:
        """What is read once, when the first page comes."""
        if self._recalling is None and seq:
            self._recalling = asyncio.create_task(self.history.recall(self._bus, seq))
            await asyncio.wait([self._recalling], timeout=1)
        if self._classes is None:
            answer = await self._answers.get(queries.QueryClasses(), QUIET_SECONDS)
            if isinstance(answer, queries.AnswerClasses):
                mine = [row for row in answer.classes if row.shard == self._bus.shard]
                # A long code was made up for a class that may lack a calendar, so it is no default.
                self._markets.classes = {row.code: row for row in sorted(mine, key=lambda r: len(r.code) > 3)}
                self._classes = Raw(encode([(row.code, row.name, row.kind) for row in mine]))

    async def _panels(self, view: View, day: int) -> dict[str, object]:
        positions = await self._positions(view)
        held = [row.instrument for row in positions.rows] if positions else []
        parts: dict[str, object] = {"positions": positions}
        parts["expiring"] = expiring = await self._expiring(day)
        self._markets.listed = [row.code for row in expiring or ()]
        if self._classes is not None:
            parts["plot"] = await self._markets.plot(
                view.plot, timedelta(minutes=view.span_minutes), held, day
            )
            parts["chain"] = view.chain and await self._markets.chain(view.chain, held, day)
        parts["blotter"] = blotter = await self._blotter(view)
        rows = (
            *self.history.kept["all"],
            *(positions.rows if positions else ()),
            *(blotter.lines if blotter else ()),
        )
        # Remembered, since a view of one account names no other.
        seen = {getattr(row, "account", None) or "" for row in rows} - {""}
        parts["accounts"] = self._accounts = sorted(seen.union(self._accounts))[:ROWS]
        return parts

    async def _positions(self, view: View) -> Positions | None:
        query = queries.QueryPositions(account=view.account, limit=ROWS)
        answer = await self._answers.get(query, QUIET_SECONDS, self.history.seq)
        if not isinstance(answer, queries.AnswerPositions):
            return None
        return Positions(answer.positions, answer.next is not None)

    async def _expiring(self, day: int) -> list[queries.ExpiringRow] | None:
        query = queries.QueryExpiring(days=EXPIRING_DAYS)
        answer = await self._answers.get(query, 8 * self._refresh_seconds, day)
        return answer.expiring[:ROWS] if isinstance(answer, queries.AnswerExpiring) else None

    async def _blotter(self, view: View) -> Blotter | None:
        if view.blotter != "working":
            lines = event_lines(self.history, view.blotter, view.account)
            return Blotter(lines, len(lines) == LINES)
        query = queries.QueryOrders(account=view.account, limit=ROWS)
        answer = await self._answers.get(query, QUIET_SECONDS, self.history.seq)
        if not isinstance(answer, queries.AnswerOrders):
            return None
        return Blotter([working_line(order) for order in answer.orders], answer.next is not None)
