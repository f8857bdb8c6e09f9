"""The few JetStream calls that a journal needs. Each is safe to repeat, and outlasts an outage.

nats-py's own wrappers build and parse far more for each call, which a commit or a restart cannot afford.
"""

import asyncio
import time
from typing import Any

import msgspec
import structlog
from nats import errors
from nats.aio.client import Client

from coulisse.journal.errors import JournalError

ANSWER_SECONDS = 2.0
RETRY_SECONDS = 0.1
REFUSAL_PATIENCE_SECONDS = 10.0
"""A server that is starting, stopping or electing refuses for a while; one that keeps on means it."""
WARN_SECONDS = 5.0

NO_MESSAGE, NAME_IN_USE, NO_STREAM, WRONG_SEQUENCE, NOT_CLUSTERED = 10037, 10058, 10059, 10071, 10074
UNAVAILABLE = 10008

log = structlog.get_logger()


class Refusal(msgspec.Struct):
    err_code: int = 0
    description: str = ""


class Stored(msgspec.Struct):
    seq: int
    data: bytes = b""


class State(msgspec.Struct):
    first_seq: int
    last_seq: int


class Response(msgspec.Struct):
    """The fields of any of the answers that matter here."""

    error: Refusal | None = None
    seq: int = 0
    message: Stored | None = None
    state: State | None = None
    config: dict[str, Any] = {}
    streams: list[str] | None = None

    @property
    def code(self) -> int | None:
        return self.error.err_code if self.error else None


_decode = msgspec.json.Decoder(Response).decode
_NO_JETSTREAM = Refusal(0, "JetStream does not answer. Start nats-server with `-js`, and check its disk")


class Patience:
    """Paces the attempts at one call. Silence is waited out for ever, unless `hurried`; a refusal is not."""

    def __init__(self, what: str, *, hurried: bool = False) -> None:
        self._what = what
        self._hurried = hurried
        self._started = self._warned = time.monotonic()
        self._refused: float | None = None

    async def wait(self, refusal: Refusal | None, seconds: float = REFUSAL_PATIENCE_SECONDS) -> None:
        now = time.monotonic()
        if refusal is None or refusal.err_code == UNAVAILABLE:
            self._refused = self._started if self._hurried else None
        elif self._refused is None:
            self._refused = now
        cause = (
            refusal.description if refusal else "no answer; is the user allowed `$JS.API.>` and `_JOURNAL.>`?"
        )
        if self._refused is not None and now - self._refused > seconds:
            raise JournalError(f"{self._what}: {cause}")
        if now - self._warned > WARN_SECONDS:
            self._warned = now
            log.warning("waiting for JetStream", problem=self._what, cause=cause)
        await asyncio.sleep(RETRY_SECONDS)


class Streams:
    """With `hurried`, as for a person at the shell, an outage is an error."""

    def __init__(self, client: Client, *, hurried: bool) -> None:
        self.client = client
        self._hurried = hurried

    async def attempt(
        self, subject: str, data: bytes, after: int | None = None, seconds: float = ANSWER_SECONDS
    ) -> Response | None:
        """One request; None if it is not known what came of it. `after` is the fence: the last position."""
        if self.client.is_closed:
            raise JournalError(f"The NATS server closed the journal's connection: {self.client.last_error}")
        if not self.client.is_connected:
            return None
        headers = None if after is None else {"Nats-Expected-Last-Sequence": str(after)}
        try:
            return _decode((await self.client.request(subject, data, seconds, headers=headers)).data)
        except errors.NoRespondersError:
            return Response(_NO_JETSTREAM) if subject.startswith("$JS") else None
        except (errors.Error, OSError, msgspec.DecodeError):
            return None
        finally:
            # Before Python 3.12, a request that is answered just as it is cancelled hides the cancel.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError

    async def call(self, action: str, body: object = None, *, allow: tuple[int, ...] = ()) -> Response:
        """A call of JetStream's API, repeated until it succeeds or is refused with a code in `allow`."""
        data = b"" if body is None else msgspec.json.encode(body)
        patience = Patience(f"The journal cannot be reached ({action})", hurried=self._hurried)
        while True:
            response = await self.attempt(f"$JS.API.STREAM.{action}", data)
            if response is not None and response.code in (None, *allow):
                return response
            await patience.wait(response.error if response else None)

    async def get(self, stream: str, position: int) -> bytes | None:
        found = (await self.call(f"MSG.GET.{stream}", {"seq": position}, allow=(NO_MESSAGE,))).message
        return found.data if found else None

    async def newest(self, stream: str, subject: str) -> Stored | None:
        body = {"last_by_subj": subject}
        return (await self.call(f"MSG.GET.{stream}", body, allow=(NO_MESSAGE, NO_STREAM))).message

    async def ensure(self, config: dict[str, Any], replicas: int | None) -> dict[str, Any]:
        """The stream's settings, once it exists. One that is there already is left as it is."""
        name = config["name"]
        while (info := await self.call(f"INFO.{name}", allow=(NO_STREAM,))).error:
            allow = (NAME_IN_USE,) if replicas else (NAME_IN_USE, NOT_CLUSTERED)
            created = await self.call(f"CREATE.{name}", config | {"num_replicas": replicas or 3}, allow=allow)
            if created.code == NOT_CLUSTERED:
                replicas = 1
        return info.config
