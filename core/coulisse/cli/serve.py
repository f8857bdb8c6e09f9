"""`coulisse serve`."""

import re
from enum import StrEnum
from typing import Annotated

import typer

from coulisse.cli.options import ConfigOption, TraceOption

MAX_SHARDS = 256


class ClockKind(StrEnum):
    WALL = "wall"
    MESSAGES = "messages"


def serve(
    config: ConfigOption = "all",
    clock: Annotated[
        ClockKind, typer.Option(help="What moves the time: this machine's clock, or each message's `ts`.")
    ] = ClockKind.WALL,
    shard: Annotated[str, typer.Option(metavar="I/N", help="Run shard I of N, counting from 0.")] = "0/1",
    metrics_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="In place of the configuration's `metrics_port`.")
    ] = None,
    trace_hooks: TraceOption = False,
) -> None:
    """Answer on NATS, with every decision in the journal first. SIGTERM drains and stops it."""
    index, count = _parse_shard(shard)

    from msgspec.structs import replace

    from coulisse import logs
    from coulisse.config.deployment import load_config
    from coulisse.service.server import Service

    logs.configure()
    deployment = load_config(config)
    if metrics_port is not None:
        deployment = replace(deployment, service=replace(deployment.service, metrics_port=metrics_port))
    prepare = logs.trace_hooks if trace_hooks else None
    Service(deployment, index, count, wall_clock=clock is ClockKind.WALL, prepare=prepare).run()


def _parse_shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]{1,3})/([0-9]{1,3})", text)
    if found is None or not int(found[1]) < int(found[2]) <= MAX_SHARDS:
        raise typer.BadParameter(
            f"write I/N, with I from 0 to N-1 and N up to {MAX_SHARDS}: two shards are 0/2 and 1/2",
            param_hint="--shard",
        )
    return int(found[1]), int(found[2])
