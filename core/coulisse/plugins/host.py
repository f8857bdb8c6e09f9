"""Loads the plugins that a deployment enables, and no others, and calls each one on its own."""

import inspect
import re
import time
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

import pluggy

from coulisse import hookspecs
from coulisse.config.deployment import Config
from coulisse.config.strict import convert_table
from coulisse.errors import ConfigError, PluginError, nearest
from coulisse.messages.events import Recorded
from coulisse.messages.instrument import CLASS_CODE
from coulisse.plugins.base import API_VERSION, Plugin
from coulisse.rules.contract import ContractClass

T = TypeVar("T")
HOOKS = tuple(name for name in vars(hookspecs) if name.startswith("coulisse_"))
BUILT_IN_VENUES = ("paper", "gateway")
Monitor = Callable[[str, str, float], None]
"""Told the plugin, the hook and the seconds that each call took."""


def installed_plugins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="coulisse")}


class Host:
    """The enabled plugins and their classes. `extra` adds plugin classes that have no entry point."""

    def __init__(self, config: Config, extra: Mapping[str, type[Plugin]] | None = None) -> None:
        self.config = config
        self.plugins: dict[str, Plugin] = {}
        self.contracts: dict[str, ContractClass] = {}
        self.owners: dict[str, str] = {}
        self.aliases: dict[str, str] = {}
        self.monitors: list[Monitor] = []
        """Add to these before an engine is built on this host."""
        self._manager = pluggy.PluginManager("coulisse")
        self._manager.add_hookspecs(hookspecs)
        self._callers: dict[tuple[str, str], pluggy.HookCaller] = {}
        self._implementers: dict[str, list[str]] = {hook: [] for hook in HOOKS}
        try:
            self._load(extra or {})
        except (ConfigError, PluginError) as error:
            raise ConfigError(f"{config.origin}: {error}") from error

    def implementers(self, hook: str) -> list[str]:
        """The plugins that implement a hook, in the configuration's order."""
        return self._implementers[hook]

    def call(self, plugin: str, hook: str, **arguments: Any) -> Any:
        """One plugin's answer to a hook, or None if it has none. What it raises becomes `PluginError`."""
        if plugin not in self._implementers[hook]:
            return None
        if (plugin, hook) not in self._callers:
            others = [other for name, other in self.plugins.items() if name != plugin]
            self._callers[plugin, hook] = self._manager.subset_hook_caller(hook, others)
        try:
            answers = self.monitored(plugin, hook, self._callers[plugin, hook])(**arguments)
        except Exception as error:
            raise PluginError(plugin, hook, error) from error
        return answers[0] if answers else None

    def monitored(self, plugin: str, hook: str, function: Callable[..., T]) -> Callable[..., T]:
        """The plugin's function, timed if anything monitors the hooks."""
        if not self.monitors:
            return function

        def timed(*args: Any, **kwargs: Any) -> T:
            start = time.perf_counter()
            try:
                return function(*args, **kwargs)
            finally:
                seconds = time.perf_counter() - start
                for monitor in self.monitors:
                    monitor(plugin, hook, seconds)

        return timed

    def observe(self, events: Iterable[Recorded]) -> None:
        """Tell the observers of events that are committed."""
        for plugin in self._implementers["coulisse_observe"]:
            for event in events:
                try:
                    self.call(plugin, "coulisse_observe", event=event)
                except PluginError as error:
                    import structlog  # late, as a query from the shell logs nothing

                    structlog.get_logger().error("observer failed", error=str(error), seq=event.seq)

    def _load(self, extra: Mapping[str, type[Plugin]]) -> None:
        installed = installed_plugins() if self.config.plugins.keys() - extra.keys() else {}
        for name, table in self.config.plugins.items():
            kind = extra[name] if name in extra else _import(name, installed)
            self._register(name, _build(name, kind, table))
        for name in self._implementers["coulisse_classes"]:
            try:
                contracts = list(self.call(name, "coulisse_classes") or ())
            except PluginError:
                raise
            except Exception as error:
                raise PluginError(name, "coulisse_classes", error) from error
            for contract in contracts:
                self._claim(name, contract)
        self._check_links()

    def _register(self, name: str, plugin: Plugin) -> None:
        for attribute, value in inspect.getmembers(type(plugin), inspect.isfunction):
            marked = hasattr(value, "coulisse_impl")
            if attribute in HOOKS and not marked:
                raise ConfigError(f"plugin {name}: `{attribute}` needs the decorator `@hookimpl`")
            hook = getattr(value, "coulisse_impl", {}).get("specname") or attribute
            if hook not in HOOKS and (marked or attribute.startswith("coulisse_")):
                raise ConfigError(f"plugin {name}: no hook `{hook}`; the nearest is `{nearest(hook, HOOKS)}`")
            if marked and inspect.iscoroutinefunction(value):
                raise ConfigError(f"plugin {name}: `{hook}` cannot be async; do I/O in `coulisse_tasks`")
        try:
            self._manager.register(plugin, name)
        except pluggy.PluginValidationError as error:
            raise ConfigError(f"plugin {name}: {' '.join(str(error).split())}") from None
        self.plugins[name] = plugin
        for caller in self._manager.get_hookcallers(plugin) or ():
            self._implementers[caller.name].append(name)

    def _claim(self, plugin: str, contract: ContractClass) -> None:
        if not isinstance(contract, ContractClass):
            raise ConfigError(f"plugin {plugin}: `coulisse_classes` gave {contract!r}, not a ContractClass")
        for code in (contract.code, *contract.aliases, contract.underlying):
            if not re.fullmatch(CLASS_CODE, code):
                raise ConfigError(
                    f"plugin {plugin}: {code!r} cannot name a class or an underlying; "
                    "use up to 24 capital letters, digits and `_`"
                )
        for code in (contract.code, *contract.aliases):
            if code in self.aliases:
                rival = self.owners[self.aliases[code]]
                raise ConfigError(f"plugins {rival} and {plugin} both claim the class {code}")
            self.aliases[code] = contract.code
            self.owners[contract.code] = plugin
        self.contracts[contract.code] = contract

    def _check_links(self) -> None:
        for contract in self.contracts.values():
            future = self.contracts.get(contract.future or "")
            if contract.future and (future is None or future.underlying != contract.underlying):
                raise ConfigError(
                    f"the class {contract.code} delivers {contract.future}, "
                    "which must be enabled too, with the same underlying"
                )
        venues = [*BUILT_IN_VENUES, *self._implementers["coulisse_venue"]]
        if self.config.venue not in venues:
            raise ConfigError(
                f"unknown `venue` {self.config.venue!r}; the nearest is "
                f"`{nearest(self.config.venue, venues)}`. A venue plugin needs its table in `[plugins]`"
            )


def _import(name: str, installed: Mapping[str, EntryPoint]) -> Any:
    if name not in installed:
        raise ConfigError(
            f"unknown plugin `plugins.{name}`; the nearest installed one is `{nearest(name, installed)}`"
        )
    try:
        return installed[name].load()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise ConfigError(
            f"plugin {name} could not be imported ({installed[name].value}): {cause}"
        ) from error


def _build(name: str, kind: Any, table: Mapping[str, Any]) -> Plugin:
    if not (isinstance(kind, type) and issubclass(kind, Plugin)):
        raise ConfigError(f"plugin {name}: its entry point must name a subclass of `coulisse.api.Plugin`")
    version = getattr(kind, "api_version", None)
    if not isinstance(version, int) or not 1 <= version <= API_VERSION:
        raise ConfigError(
            f"plugin {name} declares `api_version` {version}, and this Coulisse has API version {API_VERSION}"
        )
    settings = convert_table(table, kind.settings_type, f"plugins.{name}")
    try:
        return kind(settings)
    except ConfigError:
        raise
    except Exception as error:
        raise PluginError(name, "its constructor", error) from error
