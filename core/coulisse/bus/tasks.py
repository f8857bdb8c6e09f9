"""Running the plugins' long-running tasks, and starting again one that raises."""

import asyncio
import time
from collections import Counter

import structlog

from coulisse.errors import ConfigError, CoulisseError, PluginError
from coulisse.plugins.host import Host
from coulisse.plugins.tasks import Bus, Task, Venue

FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 30
STOP_SECONDS = 5

log = structlog.get_logger()


def tasks_of(host: Host) -> list[tuple[str, Task]]:
    found: list[tuple[str, Task]] = []
    for plugin in host.implementers("coulisse_tasks"):
        try:
            found += [(plugin, task) for task in host.call(plugin, "coulisse_tasks") or ()]
        except Exception as error:  # a generator's body runs only here
            failure = (
                error if isinstance(error, PluginError) else PluginError(plugin, "coulisse_tasks", error)
            )
            raise ConfigError(str(failure)) from error
    return found


def venue_of(host: Host) -> Venue | None:
    name = host.config.venue
    if name not in host.implementers("coulisse_venue"):
        return None
    try:
        venue = host.call(name, "coulisse_venue")
    except PluginError as error:
        raise ConfigError(str(error)) from error
    if not isinstance(venue, Venue):
        raise ConfigError(f"`venue` is {name!r}, but that plugin's `coulisse_venue` gave no `Venue`")
    return venue


class Tasks:
    """A group of tasks that stop together. `failures` counts by plugin."""

    def __init__(self, bus: Bus, failures: Counter[str]) -> None:
        self._bus = bus
        self._failures = failures
        self._running: dict[asyncio.Task[None], str] = {}

    def start(self, plugin: str, task: Task) -> None:
        self._running[asyncio.create_task(self._keep_running(plugin, task))] = plugin

    async def stop(self) -> None:
        running, self._running = self._running, {}
        for task in running:
            task.cancel()
        if running:
            for task in (await asyncio.wait(running, timeout=STOP_SECONDS))[1]:
                log.warning("a task did not stop when asked", plugin=running[task])
                task.cancel()

    async def _keep_running(self, plugin: str, task: Task) -> None:
        pause = FIRST_PAUSE_SECONDS
        while self._running:
            started = time.monotonic()
            try:
                await task(self._bus)
                return
            except (Exception, SystemExit) as error:
                if time.monotonic() - started > LONGEST_PAUSE_SECONDS:
                    pause = FIRST_PAUSE_SECONDS
                self._failures[plugin] += 1
                trace = not isinstance(error, CoulisseError)
                log.error("task failed", plugin=plugin, error=str(error), retry_seconds=pause, exc_info=trace)
            await asyncio.sleep(pause if self._running else 0)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
