"""A real `coulisse serve` process.

with NatsServer(tmp_path) as nats, Service(tmp_path, deployment(nats.url, tmp_path)) as service:
    ...  # service.kill(), service.start(), service.stop(), service.logs(), service.get("/metrics")
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

PATIENCE_SECONDS = 90
COULISSE = [sys.executable, "-c", "from coulisse.cli import main; main()"]
_numbers = itertools.count(1)


def deployment(url, folder, more="[plugins.index_futures]", *, name="desk", store="sqlite", journal=""):
    """A configuration's text. `more` may begin with top-level keys; `journal` adds to that table."""
    return (
        f'name = "{name}"\n{more}\n[nats]\nurl = "{url}"\n'
        f'[journal]\nstore = "{store}"\npath = "{Path(folder) / name}.db"\n{journal}\n'
    )


class Service:
    """`config` is a file's path, or its text. The journal outlives `kill` and `stop`."""

    def __init__(self, folder, config, *, clock="messages", shard=None, args=(), env=None, program=COULISSE):
        self.folder = Path(folder)
        self.process = None
        self._log = self.folder / f"serve-{next(_numbers)}.log"
        self.config = config
        if isinstance(config, str):
            self.config = self._log.with_suffix(".toml")
            self.config.write_text(config)
        self._env = {**os.environ, **(env or {})}
        self._command = [*program, "serve", "--config", str(self.config), "--clock", clock, *args]
        if shard is not None:
            self._command += ["--shard", shard]

    @property
    def log(self):
        """What the process has written since its last start."""
        return self._log.read_text(errors="replace")

    def logs(self, event=None):
        lines = [json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if event in (None, line["event"])]

    def start(self, until="ready"):
        """Start, and wait for that line in the log: `ready`, `standing by`, or None for no wait."""
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self._env,
                cwd=self.folder,
            )
        if until is not None:
            try:
                self.wait_for(until)
            except BaseException:
                self.kill()
                raise
        return self

    def wait_for(self, event, times=1):
        """Wait until the log has that event so many times, and return the last."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            ended = self.process.poll() is not None
            if len(found := self.logs(event)) >= times:
                return found[-1]
            if ended or time.monotonic() > deadline:
                raise RuntimeError(f"coulisse serve never logged {event!r}:\n{self.log}")
            time.sleep(0.02)

    def wait(self):
        """The exit status, once the process has ended by itself."""
        return self.process.wait(PATIENCE_SECONDS)

    def stop(self, how=signal.SIGTERM):
        if self.process is None:
            return None
        self.process.send_signal(how)
        return self.wait()

    def kill(self):
        self.stop(signal.SIGKILL)

    def get(self, path):
        """The status and the text of `/health` or `/metrics`."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(self.wait_for("monitoring")["url"] + path, timeout=PATIENCE_SECONDS) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
