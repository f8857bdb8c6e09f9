"""The `coulisse` command. Only the module of the command that runs is imported."""

import errno
import importlib
import io
import os
import sys
from collections.abc import Callable, Sequence

import typer

from coulisse.cli.help_page import Command
from coulisse.errors import ConfigError, CoulisseError
from coulisse.text.tables import printable

COMMANDS = {
    "demo": "demo",
    "replay": "replay",
    "check": "check",
    "serve": "serve",
    "send": "remote",
    "watch": "remote",
    "expiries": "ask",
    "strikes": "ask",
    "limits": "ask",
    "chain": "chain",
    "review": "review",
    "expiring": "expiring",
    "adjust": "adjust",
    "reconcile": "reconcile",
    "journal": "journal",
    "classes": "ask",
    "plugins": "deployment",
    "check-config": "deployment",
    "new-plugin": "new_plugin",
}
"""Each command's module in this package, where a function of the same name runs it."""


def main(argv: Sequence[str] | None = None) -> None:
    """Run a command, and exit with a code of docs/commands.md."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    _prepare_output()
    try:
        try:
            build_app(arguments)(arguments, prog_name="coulisse")
        finally:
            sys.stdout.flush()  # or a failure to write would come as Python exits, with a traceback
    except CoulisseError as error:
        # The text may quote what a user wrote.
        print("coulisse: " + "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # the reader of our output has gone, as `head` does
        _drop_output()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        _drop_output()
        sys.exit(f"coulisse: cannot write: {error.strerror}")


def _prepare_output() -> None:
    """A file or a pipe gets UTF-8, as JSON must be. A terminal gets what it can show."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _drop_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def build_app(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    wanted = next((word for word in arguments if not word.startswith("-")), None)
    if wanted is None and "--version" in arguments:
        return app
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = importlib.import_module(f"coulisse.cli.{COMMANDS[name]}")
        run = getattr(module, name.replace("-", "_"))
        app.command(name, cls=Command, short_help=run.__doc__)(run)  # or the list would crop it
    if wanted is not None and wanted not in COMMANDS and (command := _plugin_command(wanted, arguments)):
        # The command need not declare `--config`, which has done its work by enabling the plugin.
        lenient = {"ignore_unknown_options": True, "allow_extra_args": True}
        app.command(wanted, cls=Command, context_settings=lenient)(command)
    return app


def _plugin_command(name: str, arguments: Sequence[str]) -> Callable[..., None] | None:
    import argparse

    from coulisse.config.deployment import load_config
    from coulisse.plugins.host import Host

    parser = argparse.ArgumentParser(prog="coulisse", add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-c", default=os.environ.get("COULISSE_CONFIG", "all"))
    host = Host(load_config(parser.parse_known_args(arguments)[0].config))
    for plugin in host.implementers("coulisse_commands"):
        commands: dict[str, Callable[..., None]] = host.call(plugin, "coulisse_commands") or {}
        if name in commands:
            return commands[name]
    return None


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"coulisse {version('coulisse')}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Print the version."),
) -> None:
    """Market data and order handling for Euronext derivatives."""
