"""A server of a benchmark's own."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import redis

from evoserve import Client
from evoserve.processes import GuardedProcess
from evoserve_service.stack.folder import DataFolder
from evoserve_service.stack.valkey import store_url_in

_START_SECONDS = 60
_STOP_SECONDS = 30


@dataclass(frozen=True)
class Server:
    client: Client
    url: str
    store_url: str
    pid: int

    def processes(self, module: str) -> list[psutil.Process]:
        """Those of the server's that run this module, parents first."""
        return [child for child in psutil.Process(self.pid).children(True) if module in child.cmdline()[:5]]

    def store_memory(self) -> int:
        """In bytes."""
        return int(self._store_info("memory")["used_memory"])

    def store_seconds(self) -> float:
        """The processor time that the store has used."""
        info = self._store_info("cpu")
        return float(info["used_cpu_user"] + info["used_cpu_sys"])

    def _store_info(self, section: str) -> Any:
        with redis.from_url(self.store_url) as store:
            return store.info(section)


@contextmanager
def own_server(workers: int = 2, **settings: str) -> Iterator[Server]:
    """Runs `evoserve serve` in a temporary folder, with default settings but for those given."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("EVOSERVE_")}
    environment |= {f"EVOSERVE_{name.upper()}": value for name, value in settings.items()}
    with tempfile.TemporaryDirectory() as folder:
        log, data = Path(folder) / "server.log", Path(folder) / "data"
        options = ["--port", "0", "--workers", str(workers), "--data-dir", str(data)]
        with log.open("wb") as output:
            command = [sys.executable, "-m", "evoserve", "serve", *options]
            server = GuardedProcess(command, env=environment, stdout=output, stderr=output)
        try:
            url = _await_url(server, log)
            with Client(url) as client:
                yield Server(client, url, store_url_in(DataFolder(data)), server.process.pid)
        finally:
            server.stop(_STOP_SECONDS)


def _await_url(server: GuardedProcess, log: Path) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while not (announcement := re.search(r"serving on (http://\S+)", log.read_text())):
        if server.process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"the server did not start:\n{log.read_text()}")
        time.sleep(0.05)
    return announcement[1]
