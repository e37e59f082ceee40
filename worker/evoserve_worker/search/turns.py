"""Gives the next due job its turn, and sees that nothing which goes wrong in it leaves the job hanging."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from evoserve.plugins import Plugin
from evoserve_engine.checkpoint import CheckpointError
from evoserve_store import NoSuchJobError, Store, StoreUnavailableError
from evoserve_store.slices import Commit, Lease
from evoserve_worker.plugins.loading import PluginError
from evoserve_worker.search.slice import Slice
from evoserve_worker.settings import WorkerSettings

MOST_CRASHES = 5

logger = logging.getLogger(__name__)


def take_turn(store: Store, plugins: dict[str, Plugin], settings: WorkerSettings) -> None:
    try:
        if lease := store.slices.take(settings.lease_seconds):
            with _renewing(store, lease, settings.lease_seconds):
                if error := _run(store, lease, plugins, settings.slice_seconds):
                    store.slices.commit(lease, Commit(error=error))
                    logger.warning("failed: %s", error, extra={"job_id": lease.job_id})
    except StoreUnavailableError as error:
        # The lease runs out, and the job goes on from its last commit.
        logger.warning("%s", error)


def _run(store: Store, lease: Lease, plugins: dict[str, Plugin], seconds: float) -> str | None:
    """Returns the error with which the job must fail, if any."""
    if lease.crashes >= MOST_CRASHES:
        return (
            f"the job's worker died {lease.crashes} times in a row, as it does when a job runs out of memory"
            " or an inline plugin crashes"
        )
    if lease.crashes:
        logger.warning("taken over from a worker that was lost", extra={"job_id": lease.job_id})
    try:
        Slice(store, lease, plugins).run(seconds)
    except NoSuchJobError:
        pass  # deleted meanwhile
    except StoreUnavailableError:
        raise
    except (PluginError, CheckpointError) as error:
        return str(error)
    except Exception as error:
        logger.exception("the search failed", extra={"job_id": lease.job_id})
        return f"the search failed with {type(error).__name__}: {error}"
    return None


@contextmanager
def _renewing(store: Store, lease: Lease, lease_seconds: float) -> Iterator[None]:
    """Keeps the lease from a thread, since one generation of an inline plugin may take longer than it."""
    done = threading.Event()

    def renew() -> None:
        while not done.wait(lease_seconds / 4):
            with suppress(StoreUnavailableError):
                store.slices.renew(lease, lease_seconds)

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        done.set()
