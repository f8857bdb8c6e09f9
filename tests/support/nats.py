"""Real nats-servers on loopback, alone or as a cluster.

with NatsServer(tmp_path, jetstream=True) as server:
    ...  # server.url, server.stop(), server.start()
"""

import os
import random
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 60


def find_nats_server():
    if named := os.environ.get("NATS_SERVER"):
        if not shutil.which(named):
            raise RuntimeError(f"NATS_SERVER is {named}, which is not a program")
        return named
    folders = [os.environ.get("PATH", ""), "/usr/sbin", str(CHECKOUT / ".tools/usr/sbin")]
    if found := shutil.which("nats-server", path=os.pathsep.join(folders)):
        return found
    raise RuntimeError("These tests need nats-server: run `make test`, or name the program in NATS_SERVER")


def free_port():
    """A port below the range for outgoing connections, so that none takes it while a server restarts."""
    while True:
        port = random.SystemRandom().randrange(12_000, 32_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port


def _wait(condition, failure):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise RuntimeError(failure())
        time.sleep(0.01)


class NatsServer:
    """One server. It keeps its port and its JetStream store across `stop` and `start`.

    `config` is a file's path, or its text. `env` adds the variables that the file uses.
    """

    def __init__(self, folder, *, jetstream=False, config=None, args=(), env=None):
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.folder = Path(folder) / f"nats-{self.port}"
        self.folder.mkdir(parents=True)
        self.process = None
        self._env = {**os.environ, **(env or {})}
        self._command = [find_nats_server(), "-a", "127.0.0.1", "-p", str(self.port), *args]
        if jetstream:
            self._command += ["-js", "-sd", str(self.folder / "store")]
        if isinstance(config, str):
            (self.folder / "server.conf").write_text(config)
            config = self.folder / "server.conf"
        if config is not None:
            self._command += ["-c", str(config)]

    @property
    def log(self):
        """What the server has written since its last start."""
        return (self.folder / "server.log").read_text(errors="replace")

    def start(self):
        with (self.folder / "server.log").open("w") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, env=self._env)
        try:
            _wait(self._is_ready, lambda: f"nats-server did not become ready:\n{self.log}")
        except BaseException:
            self.kill()
            raise
        return self

    def _is_ready(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"nats-server stopped at once:\n{self.log}")
        return "Server is ready" in self.log

    def stop(self, how=signal.SIGINT):
        """Shut down cleanly, unless `how` says otherwise."""
        if self.process is not None and self.process.poll() is None:
            self.process.send_signal(how)
            self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        self.stop(signal.SIGKILL)

    def restart(self):
        self.stop()
        self.start()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class NatsCluster:
    """Three servers with JetStream, ready once they have a leader. `url` names them all."""

    def __init__(self, folder, size=3):
        routes = [f"nats://127.0.0.1:{free_port()}" for _ in range(size)]
        self.servers = []
        for number, route in enumerate(routes):
            others = ",".join(other for other in routes if other != route)
            args = ["-n", f"node{number}", "--cluster_name", "tests", "--cluster", route, "--routes", others]
            self.servers.append(NatsServer(folder, jetstream=True, args=args))
        self.urls = [server.url for server in self.servers]
        self.url = ",".join(self.urls)

    def __enter__(self):
        try:
            for server in self.servers:
                server.start()
            _wait(
                lambda: all("metadata leader" in server.log for server in self.servers),
                lambda: "The cluster chose no leader:\n" + "\n".join(server.log for server in self.servers),
            )
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for server in self.servers:
            server.kill()
