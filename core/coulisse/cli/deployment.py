"""`coulisse plugins` and `coulisse check-config`: what a deployment is made of, and whether it can start."""

from collections import Counter
from datetime import date
from importlib.metadata import EntryPoint

from msgspec import Struct

from coulisse.cli.options import ConfigOption, JsonOption, OnOption, TraceOption
from coulisse.cli.render import Printer
from coulisse.cli.starting import start_host
from coulisse.config.deployment import load_config
from coulisse.desk.arguments import moment_of
from coulisse.engine import Engine
from coulisse.errors import ConfigError, PluginError
from coulisse.plugins.host import HOOKS, Host, installed_plugins
from coulisse.rules.contract import ContractClass
from coulisse.rules.exercise import ExerciseRule
from coulisse.rules.expiry import ExpiryRule
from coulisse.rules.limits import LimitRule
from coulisse.rules.series import SeriesRule
from coulisse.text.tables import printable

RULE_HOOKS: dict[str, type] = {
    "coulisse_expiry_rule": ExpiryRule,
    "coulisse_series_rule": SeriesRule,
    "coulisse_limit_rule": LimitRule,
    "coulisse_exercise_rule": ExerciseRule,
}
MOST_FAULTS_SHOWN = 20


class PluginRow(Struct, frozen=True, tag="plugin", tag_field="type"):
    """The last three fields are None for a disabled plugin, which is never imported."""

    name: str
    enabled: bool
    package: str | None
    version: str | None
    entry_point: str
    api_version: int | None = None
    classes: int | None = None
    hooks: list[str] | None = None


class ConfigReport(Struct, frozen=True, tag="config", tag_field="type"):
    origin: str
    name: str
    venue: str
    day: date
    plugins: list[str]
    classes: int
    limits_only: list[str]
    """The classes that do not trade until the configuration gives their calendar or tick."""
    warnings: list[str]
    """What would stop `serve` on this machine, though the configuration is valid."""


def plugins(config: ConfigOption = "all", as_json: JsonOption = False) -> None:
    """List the installed plugins, and the hooks of those that are enabled."""
    host = Host(load_config(config))
    installed = installed_plugins()
    names = [*host.plugins, *sorted(installed.keys() - host.plugins.keys())]
    rows = [_plugin_row(host, installed[name]) for name in names]
    printer = Printer(as_json)
    for row in rows:
        printer.record(row)
    printer.table(
        ("Plugin", "Enabled", "Package", "Version", "API", "Classes", "Hooks"),
        [(r.name, r.enabled, r.package, r.version, r.api_version, r.classes, _short(r.hooks)) for r in rows],
    )


def _plugin_row(host: Host, point: EntryPoint) -> PluginRow:
    name = point.name
    package, version = (point.dist.name, point.dist.version) if point.dist else (None, None)
    if name not in host.plugins:
        return PluginRow(name, False, package, version, point.value)
    hooks = [hook for hook in HOOKS if name in host.implementers(hook)]
    classes = Counter(host.owners.values())[name]
    return PluginRow(
        name, True, package, version, point.value, host.plugins[name].api_version, classes, hooks
    )


def _short(hooks: list[str] | None) -> str:
    return " ".join(hook.removeprefix("coulisse_").removesuffix("_rule") for hook in hooks or ())


def check_config(
    config: ConfigOption = "all",
    on: OnOption = None,
    as_json: JsonOption = False,
    trace_hooks: TraceOption = False,
) -> None:
    """Check a configuration: load its plugins, build its engine, and ask for every class's rules."""
    host = start_host(config, trace_hooks=trace_hooks)
    try:
        Engine(host)
    except PluginError as error:
        raise ConfigError(f"{host.config.origin}: {error}") from None
    day = moment_of(on).date()
    faults: list[str] = []
    limits_only = []
    for contract in host.contracts.values():
        try:
            if not _trades(host, contract, day):
                limits_only.append(contract.code)
        except PluginError as error:
            faults.append(f"\n  {contract.code}: {printable(str(error))}")
    settings = host.config
    if faults:
        listed = "".join(faults[:MOST_FAULTS_SHOWN])
        raise ConfigError(f"{settings.origin}: the rules of {len(faults)} classes fail on {day}:{listed}")
    names = list(host.plugins)
    report = ConfigReport(
        settings.origin,
        settings.name,
        settings.venue,
        day,
        names,
        len(host.contracts),
        limits_only,
        _venue_faults(host),
    )
    _print_report(report, Printer(as_json))


def _venue_faults(host: Host) -> list[str]:
    from coulisse.bus.tasks import venue_of  # late, as `plugins` needs no bus

    try:
        venue_of(host)  # a venue connects only when it is run
    except ConfigError as error:
        return [str(error)]
    return []


def _trades(host: Host, contract: ContractClass, day: date) -> bool:
    """Whether the class can take an order on that day. A rule that fails raises `PluginError`."""
    owner = host.owners[contract.code]
    rules = {}
    for hook, kind in RULE_HOOKS.items():
        rule = rules[kind] = host.call(owner, hook, contract=contract, day=day, calendar=host.config.calendar)
        if rule is not None and not isinstance(rule, kind):
            raise PluginError(owner, hook, TypeError(f"it gave {type(rule).__name__}, not {kind.__name__}"))
    for plugin in host.implementers("coulisse_order_check"):
        host.call(plugin, "coulisse_order_check", contract=contract, day=day)
    if rules[ExpiryRule] is None:
        return False
    try:
        rules[ExpiryRule].open_expiries(day)
    except Exception as error:
        raise PluginError(owner, "open_expiries", error) from error
    return rules[LimitRule] is not None and rules[LimitRule].tick is not None


def _print_report(report: ConfigReport, printer: Printer) -> None:
    printer.record(report)
    printer.line(f"{report.origin} is valid.", "green")
    printer.line(f"Name     {report.name}")
    printer.line(f"Venue    {report.venue}")
    printer.line(f"Plugins  {', '.join(report.plugins) or 'none'}")
    printer.line(f"Classes  {report.classes:,}, with their rules for {report.day}")
    if codes := report.limits_only:
        some = ", ".join(codes[:3]) + (", ..." if len(codes) > 3 else "")
        printer.line(f"         {len(codes)} need a calendar or a tick before they trade: {some}")
    for warning in report.warnings:
        printer.line(f"Warning  `serve` would not start here: {warning}", "yellow")
