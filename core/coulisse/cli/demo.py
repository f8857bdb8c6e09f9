"""`coulisse demo`: a bundled week as a story, or a made-up market in the console."""

import asyncio
import contextlib
import logging
import textwrap
from typing import Annotated, Any

import typer
from msgspec.structs import replace

from coulisse import logs
from coulisse.bus import LocalBus
from coulisse.cli.options import ConfigOption, JsonOption, TraceOption
from coulisse.cli.render import Printer, colour_of, describe
from coulisse.config.deployment import Config, load_config
from coulisse.demo.market import Market, Script, load_script
from coulisse.demo.story import Story, load_story
from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.messages.events import Event, MessageInvalid
from coulisse.plugins.host import Host
from coulisse.text.answers import details

WIDTH = 108
CONSOLE = "console"
OUTWARD_HOOKS = ("coulisse_venue", "coulisse_tasks", "coulisse_observe")


def demo(
    console: Annotated[bool, typer.Option("--console", help="Play a live market in the browser.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65_535, help="The console's port; 0 is any free one.")] = 0,
    speed: Annotated[
        int, typer.Option(min=1, max=100_000, help="The console market's seconds per second.")
    ] = 120,
    config: ConfigOption = "all",
    as_json: JsonOption = False,
    trace_hooks: TraceOption = False,
) -> None:
    """Replay a bundled week through all five products, with no server. Its prices are made up."""
    logs.configure(logging.INFO if trace_hooks else logging.WARNING)
    deployment = _sealed(load_config(config))
    if console:
        page = {"port": port, "refresh_seconds": 0.25}
        deployment = replace(deployment, plugins={**deployment.plugins, CONSOLE: page})
    host = Host(deployment)
    if trace_hooks:
        logs.trace_hooks(host)
    if console:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(_play(load_script(), Engine(host), speed, Printer(as_json)))
    else:
        _tell(load_story(), Engine(host), Printer(as_json))


def _sealed(config: Config) -> Config:
    """Without the plugins that reach outside, as a made-up order must never leave this process."""
    host = Host(config)
    outward = {plugin for hook in OUTWARD_HOOKS for plugin in host.implementers(hook)}
    kept = {name: table for name, table in config.plugins.items() if name not in outward}
    return replace(config, name="demo", venue="paper", plugins=kept)


def _missing(plugins: list[str], engine: Engine, printer: Printer) -> bool:
    if missing := [name for name in plugins if name not in engine.host.plugins]:
        printer.line(f"Not enabled, so their instruments are unknown: {', '.join(missing)}.")
    return bool(missing)


def _tell(story: Story, engine: Engine, printer: Printer) -> None:
    for line in story.introduction:
        printer.line(line)
    incomplete = _missing(story.plugins, engine, printer)
    for scene in story.scenes:
        if scene.title:
            printer.line()
            printer.line(scene.title, bold=True)
        for line in textwrap.wrap(scene.text, WIDTH):
            printer.line(line)
        for event in scene.play(engine):
            if incomplete and isinstance(event, MessageInvalid):
                continue
            if printer.as_json or details(event):
                printer.answer(event)
            elif story.tells(scene, event):
                _print_wrapped(event, printer)
    for line in ["", *story.ending]:
        printer.line(line)


def _print_wrapped(event: Event, printer: Printer) -> None:
    kind = event.type.removeprefix("order.").removeprefix("corporate_").ljust(17)
    margin = len(f"  00:00 {kind} ")
    first, *rest = textwrap.wrap(describe(event), WIDTH - margin, break_on_hyphens=False) or [""]
    printer.write(f"  {event.ts:%H:%M} {printer.styled(kind, colour_of(event))} {first}")
    for line in rest:
        printer.write(" " * margin + line)


async def _play(script: Script, engine: Engine, speed: int, printer: Printer) -> None:
    _missing(script.plugins, engine, printer)
    console: Any = engine.host.plugins[CONSOLE]
    console.announces = False
    async with LocalBus(engine) as bus:
        url = await _console_url(console, bus)
        printer.record({"type": "console", "url": url})
        printer.line(f"Console: {url}")
        printer.line("The prices, accounts and orders are made up. Ctrl-C stops the market.")
        printer.flush()
        await Market(script, bus).play(engine.host.config.calendar, speed)
        printer.line("The market has reached its last day. The page stays up until Ctrl-C.")
        printer.flush()
        await bus.wait_failed()


async def _console_url(console: Any, bus: LocalBus) -> str:
    while console.url is None:
        if bus.counts.failures[CONSOLE]:
            raise ConfigError("the console could not start; with `--port 0` it takes any free port")
        await asyncio.sleep(0.02)
    return str(console.url)
