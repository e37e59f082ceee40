"""A slot keeps its last search. That must never show in a job's course."""

import pytest

from evoserve.models import JobDefinition, StopRules
from evoserve.outcomes import Outcome
from evoserve_store.records import Plan
from evoserve_worker.search import restoring
from evoserve_worker.search.slice import Slice
from evoserve_worker.search.slot import Slot
from tests.service.definitions import external

PAID_JOBS = {
    "plain": {},
    "auto": {"algorithm": "auto", "parallelism": 4},
    "front": {"objectives": ["cost", "mass"], "algorithm": {"name": "nsga2", "population_size": 8}},
    "noisy": {"objectives": [{"name": "cost", "noisy": True}], "cache": "off"},
    "staged": {"stages": [{"params": {"mesh": 1}, "evaluations": 20}, {"params": {"mesh": 2}}]},
    "asynchronous": {"asynchronous": True, "parallelism": 5},
}


def submit(store, **fields):
    definition = JobDefinition.model_validate(external(50, **{"cache": "job"} | fields))
    return store.jobs.create("owner", Plan(definition, {"cost": True}, "external", lease_seconds=60))


def take_turn(store):
    Slice(store, store.slices.take(60), {}, Slot()).run(60)


def answer_all(store, job_id):
    asked = {
        each.number: each.design["variables"]["x"] for each in store.pending.lease(job_id, 99).assignments
    }
    store.pending.answer(
        job_id, [(n, Outcome({"cost": (x - 0.3) ** 2, "mass": -x})) for n, x in asked.items()]
    )
    return asked


def course(store, job_id, slots):
    """The designs of each turn and the answer, if the slots' kept searches are these, by turns."""
    turns = []
    while not (job := store.jobs.get("owner", job_id)).ended:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(restoring, "_last", slots(len(turns)))
            take_turn(store)
        turns.append(answer_all(store, job_id))
    assert job.status == "succeeded", job.error
    return turns, job.best, job.statistics


@pytest.mark.parametrize("fields", PAID_JOBS.values(), ids=PAID_JOBS)
def test_one_slot_two_slots_and_a_new_one_for_each_turn_take_the_same_course(store, fields):
    one, two = {}, [{}, {}]
    restored = course(store, submit(store, **fields), lambda _: {})
    assert course(store, submit(store, **fields), lambda _: one) == restored
    assert course(store, submit(store, **fields), lambda turn: two[turn // 2 % 2]) == restored


def test_the_kept_search_is_used_unless_the_stop_rules_have_changed(store, monkeypatch):
    job_id, restored, restore = submit(store), [], restoring.new_search
    monkeypatch.setattr(restoring, "new_search", lambda *saved: restored.append(1) or restore(*saved))
    for _ in range(2):
        take_turn(store)
        answer_all(store, job_id)
    assert len(restored) == 1
    store.jobs.resume(job_id, StopRules(max_evaluations=store.jobs.get("owner", job_id).evaluations))
    take_turn(store)
    assert (len(restored), store.jobs.get("owner", job_id).status) == (2, "succeeded")
