"""How a command gets its engine: new from the configuration, or from the service's journal."""

from coulisse.config.deployment import Config, load_config
from coulisse.desk.driving import UnobservedHost
from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.plugins.host import Host


def start_host(config: str, *, trace_hooks: bool = False, kind: type[Host] = Host) -> Host:
    """The plugins, with the logs on stderr."""
    from coulisse import logs  # late, as structlog takes longer to import than a query takes to answer

    logs.configure()
    host = kind(load_config(config))
    if trace_hooks:
        logs.trace_hooks(host)
    return host


def start_engine(config: str, *, trace_hooks: bool = False) -> Engine:
    """An engine that keeps its state in memory, and whose clock the messages move."""
    return Engine(start_host(config, trace_hooks=trace_hooks))


def quiet_engine(config: str, *, trace_hooks: bool) -> Engine:
    """An engine for questions. Nothing that it does has happened, so no observer hears of it."""
    if trace_hooks:
        return Engine(start_host(config, trace_hooks=True, kind=UnobservedHost))
    return Engine(UnobservedHost(load_config(config)))


def journal_engines(config: Config, advice: str = "") -> list[Engine]:
    """Every shard as its journal has it. `advice` leads the error if there is no journal at all."""
    import asyncio  # these are late, as files need neither

    from coulisse.journal import journal_shards, load_engine

    try:
        present, shards = asyncio.run(journal_shards(config))
    except ConfigError as error:
        raise ConfigError(f"{advice} {error}".lstrip()) from None
    if absent := sorted(set(range(shards)) - set(present)):
        raise ConfigError(
            f"the journal of shard {absent[0]} of {shards} is missing, so some positions are unknown"
        )
    return [load_engine(config, shard, shards) for shard in present]
