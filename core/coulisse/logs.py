"""Logs on stderr: readable on a terminal, one JSON object a line anywhere else."""

import logging
import os
import sys
from typing import TYPE_CHECKING

import structlog
from structlog.typing import Processor

if TYPE_CHECKING:
    from coulisse.plugins.host import Host


class _ToStderr(logging.Handler):
    """Writes to `sys.stderr` as it is at the time, since a progress bar or a test may replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except Exception:
            self.handleError(record)


def configure(level: int = logging.INFO) -> None:
    """Send our logs, and the warnings of libraries, to stderr in one format."""
    stamped: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    rendered = _renderers()
    structlog.configure(
        processors=[*stamped, *rendered],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
    libraries = _ToStderr()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*stamped, structlog.stdlib.add_logger_name],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendered],
        )
    )
    logging.basicConfig(handlers=[libraries], level=max(level, logging.WARNING), force=True)


def _renderers() -> list[Processor]:
    if not sys.stderr.isatty():
        return [structlog.processors.format_exc_info, structlog.processors.JSONRenderer(default=str)]
    # Quoting keeps a user's control characters off the terminal, and a plain traceback shows no
    # local variables, which may hold a password.
    renderer = structlog.dev.ConsoleRenderer(
        colors=not os.environ.get("NO_COLOR"),
        repr_native_str=True,
        exception_formatter=structlog.dev.plain_traceback,
    )
    return [renderer]


def trace_hooks(host: "Host") -> None:
    """Log each hook call with its plugin and its time. Call it before an engine is built on the host."""
    log = structlog.get_logger()

    def monitor(plugin: str, hook: str, seconds: float) -> None:
        log.info("hook called", plugin=plugin, hook=hook, microseconds=round(seconds * 1e6))

    host.monitors.append(monitor)
