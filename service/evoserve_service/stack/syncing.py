"""Forces the embedded store's log to disk once a second.

Valkey's own `everysec` answers writes that it keeps in memory while a slow flush is under way, and a kill
then loses them. With `no` it hands every write to the system before it answers, and the flush is done here.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SYNC_SECONDS = 1.0


def _sync_logs(data_dir: Path) -> None:
    for log in data_dir.glob("store/appendonlydir/*.incr.aof"):
        with log.open("rb") as file:
            os.fsync(file)


@contextmanager
def syncing(data_dir: Path, fsync: str) -> Iterator[str]:
    """What the store's own `appendfsync` should be meanwhile."""
    if fsync != "everysec":
        yield fsync
        return
    done = threading.Event()

    def keep_syncing() -> None:
        while not done.wait(_SYNC_SECONDS):
            with suppress(FileNotFoundError):  # the store has just rewritten its log
                _sync_logs(data_dir)

    threading.Thread(target=keep_syncing, name="sync", daemon=True).start()
    try:
        yield "no"
    finally:
        done.set()
