"""A server of a benchmark's own."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from evoserve.processes import GuardedProcess

_START_SECONDS = 60
_STOP_SECONDS = 30


@contextmanager
def own_server(workers: int = 2) -> Iterator[str]:
    """Runs `evoserve serve` with default settings in a temporary folder, and yields its URL."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("EVOSERVE_")}
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "server.log"
        options = ["--port", "0", "--workers", str(workers), "--data-dir", f"{folder}/data"]
        with log.open("wb") as output:
            command = [sys.executable, "-m", "evoserve", "serve", *options]
            server = GuardedProcess(command, env=environment, stdout=output, stderr=output)
        try:
            yield _await_url(server, log)
        finally:
            server.stop(_STOP_SECONDS)


def _await_url(server: GuardedProcess, log: Path) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while not (announcement := re.search(r"serving on (http://\S+)", log.read_text())):
        if server.process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"the server did not start:\n{log.read_text()}")
        time.sleep(0.05)
    return announcement[1]
