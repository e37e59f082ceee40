"""A noisy job stops searching by the clock, which may get there between two turns."""

import pytest

from evoserve.outcomes import Outcome
from evoserve_store.keys import job_key
from evoserve_worker.search import restoring
from evoserve_worker.search.slice import Slice
from evoserve_worker.search.slot import Slot
from tests.stack import wait_until
from tests.store.test_kept_search import PAID_JOBS, answer_all, submit, take_turn


@pytest.fixture
def job_id(store):
    """Past the time for searching, with one result in its inbox and four designs out."""
    job_id = submit(store, **PAID_JOBS["noisy"], **PAID_JOBS["asynchronous"], stop={"max_seconds": 1000})
    take_turn(store)
    [first] = store.pending.lease(job_id, 1).assignments
    store.pending.answer(job_id, [(first.number, Outcome({"cost": 1.0}))])
    store.connection.redis.hincrby(job_key(job_id), "elapsed_ms", 850_000)
    return job_id


@pytest.mark.parametrize("kept", [True, False])
def test_the_answer_is_measured_only_once_all_designs_are_back(store, job_id, kept, monkeypatch):
    if not kept:
        monkeypatch.setattr(restoring, "_last", {})
    take_turn(store)
    assert len(answer_all(store, job_id)) == 4
    while not (job := store.jobs.get("owner", job_id)).ended:
        take_turn(store)
        answer_all(store, job_id)
    assert (job.status, job.stop_reason) == ("succeeded", "max_seconds")
    assert job.best.samples > 1


def test_a_paused_jobs_report_goes_by_the_clock_too(store, job_id):
    store.jobs.pause(job_id)
    Slice(store, wait_until(lambda: store.slices.take(60)), {}, Slot()).run(60)
    assert store.connection.redis.hget(job_key(job_id), "needed") == b"5"
