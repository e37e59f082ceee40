"""A job's way from a POST to a result, and steering it on that way."""

import uuid

import moocore
import pytest

from tests.service.definitions import ENDLESS, answer_of, formula, plugin


def test_a_formula_reaches_its_global_minimum(server):
    job = server.solve(formula())
    assert job["best"]["outputs"]["cost"] <= -18.5547
    assert job["best"]["variables"] == pytest.approx({"x": 9.0390, "y": 8.6682}, abs=2e-3)
    assert job["best"].keys() == {"variables", "outputs", "feasible", "violation"}
    assert (job["stop_reason"], job["evaluations"], job["objective_calls"]) == ("max_evaluations", 5000, 5000)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]


def test_nsga2_finds_the_front_of_zdt1(server):
    job = server.solve(plugin("zdt1", 25_000, algorithm="nsga2"))
    front = server.get(job["id"], "/front", limit=100)
    points = [[point["outputs"]["f1"], point["outputs"]["f2"]] for point in front["points"]]
    assert len(points) == 100
    assert moocore.is_nondominated(points).all()
    true_hypervolume = 1.1**2 - 1 / 3
    assert moocore.hypervolume(points, ref=[1.1, 1.1]) >= 0.97 * true_hypervolume
    assert front["hypervolume"] == pytest.approx(moocore.hypervolume(points, ref=front["reference_point"]))
    assert job["best"] in server.get(job["id"], "/front")["points"]


def test_the_reported_seed_repeats_the_job(server):
    first = server.solve(formula(budget=500, seed=None))
    again = server.solve(formula(budget=500, seed=first["seed"]))
    other = server.solve(formula(budget=500, seed=first["seed"] + 1))
    assert answer_of(server, again["id"]) == answer_of(server, first["id"]) != answer_of(server, other["id"])


def test_the_validated_definition_is_the_same_job(server):
    filled = server.http.post("/v1/jobs/validate", json=plugin("welded_beam", 500)).json()
    assert filled["cache"] == "off"
    assert filled["variables"]
    assert filled["constraints"]
    plain, again = server.solve(plugin("welded_beam", 500)), server.solve(filled)
    assert plain["definition"] == filled
    assert answer_of(server, again["id"]) == answer_of(server, plain["id"])


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ({"max_generations": 7}, "max_generations"),
        ({"max_seconds": 0.3}, "max_seconds"),
        ({"target": 0.5}, "target"),
        ({"stall_generations": 3, **ENDLESS}, "stalled"),
        ({"tolerance": 1e-3, **ENDLESS}, "converged"),
    ],
)
def test_each_stop_rule_ends_a_job(server, stop, reason):
    job = server.solve(formula("(x-3)^2 + (y-4)^2", stop=stop, algorithm="ga"))
    assert job["stop_reason"] == reason
    assert job["generation"] == stop.get("max_generations", job["generation"])
    assert job["best"]["outputs"]["cost"] <= stop.get("target", 100)


def test_a_small_space_is_searched_once(server):
    variables = [{"name": "x", "type": "integer", "low": 0, "high": 9}, {"name": "y", "type": "boolean"}]
    job = server.solve(formula("abs(x - 7) + y", variables=variables))
    assert (job["stop_reason"], job["evaluations"]) == ("space_exhausted", 20)
    assert job["best"]["variables"] == {"x": 7, "y": False}


def test_every_kind_of_variable_in_one_job(server):
    variables = [
        {"name": "v", "low": [0, 1], "high": [1, 2], "size": 2},
        {"name": "n", "type": "integer", "low": 1, "high": 1000, "log": True},
        {"name": "on", "type": "boolean"},
        {"name": "steel", "type": "choice", "values": ["A36", 3, True]},
        {"name": "p", "type": "permutation", "size": 4},
    ]
    cost = "sum((v - goal)^2) + abs(n - 30) + (0 if steel == 'A36' else 1) + sum(abs(p - [3, 0, 2, 1]))"
    job = server.solve(
        formula(cost, 8000, variables=variables, constants={"goal": [0.2, 1.7]}, constraints=["on"])
    )
    expected = {
        "v": pytest.approx([0.2, 1.7], abs=0.01),
        "n": 30,
        "on": True,
        "steel": "A36",
        "p": [3, 0, 2, 1],
    }
    assert job["best"]["variables"] == expected


def test_pausing_and_resuming_leaves_the_answer_alone(server):
    definition = plugin("rastrigin", 400_000, {"dimensions": 20}, algorithm="ga")
    job_id = server.submit(definition | {"stop": ENDLESS})
    server.await_job(job_id, lambda job: job["evaluations"])
    paused = server.post(job_id, "/pause")
    assert paused["status"] == "paused"
    stop = {"max_evaluations": paused["evaluations"] + 30_001}
    undisturbed = server.solve(definition | {"stop": stop})
    assert server.get(job_id)["evaluations"] == paused["evaluations"]
    server.post(job_id, "/resume", {"stop": stop})
    server.finish(job_id)
    assert answer_of(server, job_id) == answer_of(server, undisturbed["id"])


def test_an_extended_job_equals_one_that_never_stopped(server):
    algorithm = {"name": "ga", "population_size": 20}
    short = server.solve(formula(budget=101, algorithm=algorithm))
    assert server.http.post(f"/v1/jobs/{short['id']}/resume").status_code == 409
    assert (
        server.http.post(f"/v1/jobs/{short['id']}/resume", json={"stop": {"max_evaluations": 50}}).status_code
        == 422
    )
    resumed = server.post(short["id"], "/resume", {"stop": {"max_evaluations": 333}})
    assert (resumed["definition"]["stop"], short["evaluations"]) == ({"max_evaluations": 333}, 101)
    server.finish(short["id"])
    unbroken = server.solve(formula(budget=333, algorithm=algorithm))
    assert answer_of(server, short["id"]) == answer_of(server, unbroken["id"])


def test_a_cancelled_job_keeps_its_best_and_a_deleted_one_is_gone(server):
    job_id = server.submit(formula(stop=ENDLESS))
    server.await_job(job_id, lambda job: job["best"])
    cancelled = server.post(job_id, "/cancel")
    assert (cancelled["status"], cancelled["stop_reason"]) == ("cancelled", None)
    assert cancelled["best"]
    assert server.post(job_id, "/cancel") == cancelled
    assert server.http.post(f"/v1/jobs/{job_id}/pause").status_code == 409
    assert server.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    for part in ("", "/events", "/front", "/history", "/evaluations"):
        assert server.http.get(f"/v1/jobs/{job_id}{part}").status_code == 404


def test_waiting_ends_when_the_seconds_pass(server):
    job_id = server.submit(formula(stop=ENDLESS))
    assert server.get(job_id, wait=0.2)["status"] in ("queued", "running")
    server.http.delete(f"/v1/jobs/{job_id}")


def test_jobs_are_listed_newest_first_by_tag_and_status(server):
    tag = uuid.uuid4().hex
    done = [server.solve(formula(budget=10, tags=[tag]))["id"] for _ in range(3)]
    cancelled = server.submit(formula(stop=ENDLESS, tags=[tag]))
    server.post(cancelled, "/cancel")

    def listed(**query):
        page = server.http.get("/v1/jobs", params={"tag": tag, **query}).json()
        return [job["id"] for job in page["jobs"]], page["next_cursor"]

    assert listed() == ([cancelled, *reversed(done)], None)
    assert listed(status="cancelled") == ([cancelled], None)
    first, cursor = listed(status="succeeded", limit=2)
    assert (first, listed(status="succeeded", limit=2, cursor=cursor)) == (done[:0:-1], (done[:1], None))


def test_an_idempotency_key_makes_one_job(server):
    headers = {"Idempotency-Key": uuid.uuid4().hex}
    first, again, other = (
        server.http.post("/v1/jobs", json=formula(budget=budget, seed=None), headers=headers)
        for budget in (9, 9, 8)
    )
    assert (first.status_code, again.status_code, other.status_code) == (201, 201, 409)
    assert first.json()["id"] == again.json()["id"]
    assert first.headers["location"] == f"/v1/jobs/{first.json()['id']}"


def test_initial_designs_are_evaluated_first(server):
    job = server.solve(formula(budget=1, initial=[{"variables": {"x": 9.039, "y": 8.6682}}]))
    assert job["best"]["variables"] == {"x": 9.039, "y": 8.6682}


@pytest.mark.parametrize("cost", ["x*sin(4*x) + 1.1*y*sin(2*y)", "2 * (x*sin(4*x) + 1.1*y*sin(2*y))"])
def test_a_job_starts_from_an_earlier_one(server, cost):
    earlier = server.solve(formula())
    job = server.solve(formula(cost, budget=1, initial={"job": earlier["id"]}, seed=5))
    assert job["best"]["variables"] == earlier["best"]["variables"]
    factor = 2 if cost.startswith("2") else 1
    assert job["best"]["outputs"]["cost"] == pytest.approx(factor * earlier["best"]["outputs"]["cost"])


def test_a_cheap_job_can_use_the_shared_cache(server):
    definition = formula(f"x + y + {uuid.uuid4().int % 10**9}", 300, cache="shared")
    cold, warm = server.solve(definition), server.solve(definition)
    assert [(job["objective_calls"], job["cache_hits"]) for job in (cold, warm)] == [(300, 0), (0, 300)]
    assert answer_of(server, warm["id"]) == answer_of(server, cold["id"])
