"""Loads the plugins that a deployment enables, and no others, and calls each one on its own."""

import inspect
import re
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar, get_args

import pluggy
from msgspec import structs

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
_CHOICES = {field: get_args(ContractClass.__annotations__[field]) for field in ("kind", "asset")}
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

    def observe(self, events: Sequence[Recorded]) -> None:
        """Tell the observers of events that are committed."""
        for plugin in self._implementers["coulisse_observe"]:
            for event in events:
                try:
                    self.call(plugin, "coulisse_observe", event=event)
                except PluginError as error:
                    import structlog  # late, as a query from the shell logs nothing

                    structlog.get_logger().error("observer failed", error=str(error), seq=event.seq)

    def _load(self, extra: Mapping[str, type[Plugin]]) -> None:
        installed = entry_points(group="coulisse") if self.config.plugins.keys() - extra.keys() else ()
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
        self.contracts = {code: self._on_its_underlying(each) for code, each in self.contracts.items()}
        self._check_links()

    def _register(self, name: str, plugin: Plugin) -> None:
        for attribute, value in inspect.getmembers(type(plugin), inspect.isroutine):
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
        if problem := _fault_in(contract):
            raise ConfigError(f"plugin {plugin}: the class {contract.code} {problem}")
        for code in (contract.code, *contract.aliases, contract.underlying):
            if not (isinstance(code, str) and re.fullmatch(CLASS_CODE, code)):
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

    def _on_its_underlying(self, contract: ContractClass) -> ContractClass:
        """An underlying that names a class stands for that class's own, whichever plugin has it."""
        chain = [contract]
        while (code := self.aliases.get(name := chain[-1].underlying)) is not None:
            leader = self.contracts[code]
            if leader.underlying == name:
                break
            if leader in chain:
                loop = " on ".join(each.code for each in (*chain[chain.index(leader) :], leader))
                raise ConfigError(f"the classes take their `underlying` from each other in a loop: {loop}")
            chain.append(leader)
        if len(chain) == 1:
            return contract
        isin = next(filter(None, (each.isin for each in chain)), None)
        return structs.replace(contract, underlying=chain[-1].underlying, isin=isin)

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


def _fault_in(contract: ContractClass) -> str | None:
    """A struct does not check its fields, and a float or a misspelt kind would show only at an expiry."""
    if not (isinstance(contract.unit, Decimal) and contract.unit.is_finite() and contract.unit > 0):
        return f"needs a `unit` that is a Decimal above zero, not {contract.unit!r}"
    if not isinstance(contract.aliases, tuple):
        return f"needs a tuple for `aliases`, not {contract.aliases!r}"
    for field, choices in _CHOICES.items():
        if (value := getattr(contract, field)) not in choices:
            return f"has the `{field}` {value!r}, which is not one of: {', '.join(choices)}"
    return None


def _import(name: str, installed: Collection[EntryPoint]) -> Any:
    points = {point.value: point for point in installed if point.name == name}
    if not points:
        near = nearest(name, (point.name for point in installed))
        raise ConfigError(f"unknown plugin `plugins.{name}`; the nearest installed one is `{near}`")
    if len(points) > 1:
        raise ConfigError(f"two installed packages have a plugin {name}: {' and '.join(sorted(points))}")
    (point,) = points.values()
    try:
        return point.load()
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise ConfigError(f"plugin {name} could not be imported ({point.value}): {cause}") from error


def _build(name: str, kind: Any, table: Mapping[str, Any]) -> Plugin:
    if not (isinstance(kind, type) and issubclass(kind, Plugin)):
        raise ConfigError(f"plugin {name}: its entry point must name a subclass of `coulisse.api.Plugin`")
    version = getattr(kind, "api_version", None)
    if type(version) is not int or version < 1:
        raise ConfigError(f"plugin {name} must declare `api_version = {API_VERSION}`, not {version!r}")
    if version > API_VERSION:
        raise ConfigError(
            f"plugin {name} needs `api_version` {version}, and this Coulisse has API version {API_VERSION}: "
            "upgrade Coulisse, or install an earlier release of the plugin"
        )
    try:
        return kind(convert_table(table, kind.settings_type, f"plugins.{name}"))
    except ConfigError:
        raise
    except Exception as error:
        raise PluginError(name, "its constructor", error) from error
