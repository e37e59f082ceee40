"""One log format for all of the server's processes."""

import logging

from evoserve_worker.settings import WorkerSettings


def configure_logging(settings: WorkerSettings) -> None:
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(name)s: %(message)s", level=settings.log_level.upper()
    )
    # At `info` these write a line for every slice or callback, and httpx's has the callback's URL in it.
    for chatty in ("celery", "kombu", "httpx", "httpcore", "uvicorn"):
        logging.getLogger(chatty).setLevel(max(logging.WARNING, logging.root.level))
