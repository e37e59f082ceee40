"""The process that holds the search slots."""

import os
import socket
import warnings
from contextlib import suppress
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning

from evoserve_store import StoreUnavailableError
from evoserve_store.monitoring import WorkerInfo
from evoserve_worker.broker import SLICE_TASK, create_celery, open_store
from evoserve_worker.logs import configure_logging
from evoserve_worker.plugins.loading import load_plugins
from evoserve_worker.plugins.params import describe
from evoserve_worker.search.turns import take_turn
from evoserve_worker.settings import WorkerSettings


def main() -> None:
    settings = WorkerSettings()
    configure_logging(settings)
    celery = create_celery(settings)
    store = open_store(settings, celery)
    plugins = load_plugins(settings.plugins)
    info = WorkerInfo(
        name=f"{os.getpid()}@{socket.gethostname()}",
        slots=settings.workers,
        plugins=[describe(plugin) for plugin in plugins.values()],
    )

    @celery.task(name=SLICE_TASK, shared=False)
    def run_slice() -> None:
        take_turn(store, plugins, settings)

    def announce(alive_seconds: float = settings.lease_seconds) -> None:
        with suppress(StoreUnavailableError):
            store.monitoring.announce(info, alive_seconds)

    def start_timers(sender: Any, **_: Any) -> None:
        # On Celery's own event loop, so that a worker which has stopped consuming also stops being listed.
        announce()
        sender.timer.call_repeatedly(settings.lease_seconds / 4, announce)
        # By itself Celery looks for killed slots every five seconds, and takes no new task until then.
        sender.timer.call_repeatedly(0.5, sender.pool.maintain_pool)

    signals.worker_ready.connect(start_timers, weak=False)
    signals.worker_shutdown.connect(lambda **_: announce(0), weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # a receiver keeps Celery off our logging
    # It warns about running as root because of pickled messages, which this worker refuses.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    celery.worker_main(
        [
            *("--quiet", "worker", f"--concurrency={settings.workers}", f"--hostname={info.name}"),
            *("--without-mingle", "--without-gossip", "--without-heartbeat"),
        ]
    )


if __name__ == "__main__":
    main()
