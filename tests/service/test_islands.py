"""Islands that run on different workers, and give the same answer on any number of them."""

import pytest

from tests.endpoint import Endpoint
from tests.service.definitions import ENDLESS, answer_of, formula, plugin
from tests.stack import Server

ISLANDS = {"name": "ga", "population_size": 20, "islands": {"count": 3, "interval": 50}}
JOB = plugin("rastrigin", 100_001, {"dimensions": 10}, algorithm=ISLANDS)


@pytest.fixture(scope="module")
def undisturbed(server):
    return answer_of(server, server.solve(JOB)["id"])


def test_one_slot_that_is_killed_gives_the_answer_of_two(tmp_path, undisturbed):
    with Server(tmp_path, workers=1, slice_seconds=0.02, lease_seconds=1) as lone:
        job_id = lone.submit(JOB)
        assert lone.await_job(job_id, lambda job: job["evaluations"] > 4000)["status"] == "running"
        lone.kill("celery_worker")
        assert lone.finish(job_id)["evaluations"] == 100_001
        assert answer_of(lone, job_id) == undisturbed


def test_a_pause_and_an_extension_leave_the_answer_alone(server, undisturbed):
    job_id = server.submit(JOB | {"stop": {"max_evaluations": 60_000}})
    server.await_job(job_id, lambda job: job["evaluations"] > 4000)
    server.post(job_id, "/pause")
    server.post(job_id, "/resume")
    server.finish(job_id)
    server.post(job_id, "/resume", {"stop": JOB["stop"]})
    server.finish(job_id)
    assert answer_of(server, job_id) == undisturbed


def test_islands_run_in_different_processes_at_once(server, tmp_path):
    algorithm = {"name": "ga", "islands": 2}
    job = server.solve(plugin("meeting", 10, {"folder": str(tmp_path)}, algorithm=algorithm))
    assert (
        len({entry["outputs"]["process"] for entry in server.get(job["id"], "/evaluations")["evaluations"]})
        == 2
    )


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ({"max_evaluations": 2}, "max_evaluations"),
        ({"max_generations": 61}, "max_generations"),
        ({"max_seconds": 1}, "max_seconds"),
        ({"target": -18.5}, "target"),
        ({"stall_generations": 50, **ENDLESS}, "stalled"),
    ],
)
def test_each_stop_rule_ends_a_job_with_islands(server, stop, reason):
    job = server.solve(formula(stop=stop, algorithm=ISLANDS))
    assert (job["stop_reason"], job["best"]["feasible"]) == (reason, True)
    assert job["generation"] == stop.get("max_generations", job["generation"])


def test_islands_share_one_front(server):
    job = server.solve(plugin("zdt1", 6000, {"dimensions": 5}, algorithm={"name": "nsga2", "islands": 2}))
    front = server.get(job["id"], "/front")
    assert len(front["points"]) > 100
    assert server.get(job["id"], "/history")["history"][-1]["hypervolume"] == pytest.approx(
        front["hypervolume"]
    )


def test_an_island_that_only_fails_fails_the_job(server):
    job = server.solve(formula("sqrt(-1 - x)", 10**6, algorithm=ISLANDS), "failed")
    assert ("NaN" in job["error"], job["evaluations"] < 10_000) == (True, True)
    assert server.http.delete(f"/v1/jobs/{job['id']}").status_code == 204


def test_paid_islands_share_the_jobs_memory(server):
    with Endpoint() as endpoint:
        server.solve(
            endpoint.job(70, algorithm={"name": "ga", "population_size": 5, "islands": {"interval": 1}})
        )
    assert len({design["x"] for design in endpoint.designs}) == len(endpoint.designs) == 70
