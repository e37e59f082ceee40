"""Evaluators that pull their work: leases, heartbeats, hand-over, and late or repeated results."""

import json
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.endpoint import parabola
from tests.service.definitions import answer_of, external


def lease(server, job_id, most=100, wait=30):
    return server.post(job_id, "/leases", {"max": most, "wait": wait})["evaluations"]


def ids(evaluations):
    return [evaluation["id"] for evaluation in evaluations]


def answer(server, job_id, evaluations, simulate=parabola):
    results = [{"id": entry["id"], "outputs": simulate(entry["variables"])} for entry in evaluations]
    return server.post(job_id, "/results", {"results": results})


def work_off(server, job_id, most=100, simulate=parabola):
    """Evaluates until the job ends, and returns what it was given."""
    given = []
    while evaluations := lease(server, job_id, most):
        given += evaluations
        answer(server, job_id, evaluations, simulate)
    return given


def test_any_number_of_evaluators_give_the_same_answer(server):
    alone, shared = server.submit(external(45)), server.submit(external(45))
    work_off(server, alone)
    with ThreadPoolExecutor(5) as pool:
        given = [
            entry for part in pool.map(lambda _: work_off(server, shared, 1), range(5)) for entry in part
        ]
    assert len(set(ids(given))) == len(given) == 45, "an evaluator without a name shares nothing"
    assert answer_of(server, shared) == answer_of(server, alone)
    assert server.post(shared, "/leases", {"wait": 60})["status"] == "succeeded"


def test_results_may_come_with_the_next_request_for_work(server):
    apart, together = server.submit(external(45)), server.submit(external(45))
    work_off(server, apart)
    results, accepted = [], 0
    while True:
        work = server.post(together, "/leases", {"max": 2, "wait": 30, "results": results})
        accepted += work["receipt"]["accepted"] if results else 0
        results = [{"id": each["id"], "outputs": parabola(each["variables"])} for each in work["evaluations"]]
        if not results:
            break
    assert (accepted, answer_of(server, together)) == (45, answer_of(server, apart))


def test_a_request_for_work_whose_results_are_all_bad_leases_nothing(server):
    job_id = server.submit(external(2) | {"parallelism": 2})
    [first] = lease(server, job_id, 1)
    refused = server.http.post(f"/v1/jobs/{job_id}/leases", json={"results": [{"id": first["id"]}]})
    assert (refused.status_code, refused.json()["errors"][0]["path"]) == (422, "results[0]")
    results = ["nonsense", {"id": first["id"], "outputs": 1}]
    work = server.post(job_id, "/leases", {"wait": 30, "results": results})
    assert (work["receipt"]["accepted"], work["receipt"]["rejected"][0]["index"]) == (1, 0)
    assert ids(work["evaluations"]) == [f"{job_id}-1"]
    server.post(job_id, "/cancel")


def test_work_has_the_documented_shape(server):
    job_id = server.submit(external(1, {"params": {"mesh": 3}}))
    work = server.post(job_id, "/leases", {"wait": 30})
    assert (work["job_id"], work["status"], work["lease_seconds"]) == (job_id, "running", 60)
    assert work["evaluations"][0].keys() == {"id", "number", "variables", "params"}
    assert server.post(job_id, "/leases")["evaluations"] == []
    server.post(job_id, "/cancel")


def test_an_expired_lease_goes_to_another_and_the_first_result_stands(server):
    job_id = server.submit(external(1, {"timeout_seconds": 0.2}))
    first = lease(server, job_id)
    assert lease(server, job_id) == first
    assert answer(server, job_id, first, lambda _: 1.0)["accepted"] == 1
    assert answer(server, job_id, first, lambda _: 0.0)["repeated"] == 1
    job = server.finish(job_id)
    assert (job["best"]["outputs"], job["objective_calls"]) == ({"cost": 1.0}, 1)


def test_heartbeats_keep_a_design_for_many_times_its_lease(server):
    job_id = server.submit(external(1, {"timeout_seconds": 1}))
    held = lease(server, job_id)
    until = time.monotonic() + 3.5
    while time.monotonic() < until:
        assert server.post(job_id, "/heartbeats", {"ids": [*ids(held), "other"]})["lost"] == ["other"]
        assert lease(server, job_id, wait=0.1) == []
    answer(server, job_id, held)
    assert server.post(job_id, "/heartbeats", {"ids": ids(held)})["lost"] == ids(held)


def test_a_design_that_nobody_returns_fails_alone(server):
    job_id = server.submit(external(3, {"timeout_seconds": 0.2, "retries": 1}))
    cursed = lease(server, job_id, 1)
    handed_out = 1
    while evaluations := lease(server, job_id):
        handed_out += cursed[0] in evaluations
        if others := [entry for entry in evaluations if entry not in cursed]:
            answer(server, job_id, others)
    assert (handed_out, server.finish(job_id)["failed_evaluations"]) == (2, 1)


def test_released_designs_go_out_again_without_counting_against_them(server):
    job_id = server.submit(external(2, {"retries": 0}))
    held = lease(server, job_id)
    server.post(job_id, "/releases", {"ids": ids(held)})
    assert work_off(server, job_id) == held
    assert server.finish(job_id)["failed_evaluations"] == 0


def test_a_bad_entry_costs_no_good_one(server):
    job_id = server.submit(external(3))
    good, undefined, failed = ids(lease(server, job_id))
    results = [
        {"id": good},
        {"id": good, "outputs": {"cost": 2, "log": "\ud800", "huge": 10**400}},
        {"id": f"{job_id}-99", "outputs": {"cost": 0}},
        {"id": undefined, "outputs": {"cost": float("nan")}},
        {"id": failed, "error": "no mesh"},
    ]
    url = f"/v1/jobs/{job_id}/results"
    assert server.http.post(url, json={"results": results[:1]}).json()["errors"][0]["path"] == "results[0]"
    receipt = server.http.post(url, content=json.dumps({"results": results})).json()
    assert (receipt["accepted"], [entry["index"] for entry in receipt["rejected"]]) == (3, [0, 2])
    job = server.finish(job_id)
    assert (job["best"]["outputs"], job["failed_evaluations"]) == ({"cost": 2, "log": "?", "huge": None}, 2)


def test_the_best_shows_before_its_generation_is_complete_and_after_a_cancel(server):
    job_id = server.submit(external())
    first, second, *rest = lease(server, job_id)
    answer(server, job_id, [first], lambda _: 5)
    assert server.await_job(job_id, lambda job: job["best"])["pending_evaluations"] == 9
    server.post(job_id, "/cancel")
    answer(server, job_id, [second], lambda _: 4)
    server.await_job(job_id, lambda job: job["best"]["outputs"] == {"cost": 4})
    server.post(job_id, "/resume")
    answer(server, job_id, rest)
    assert len(work_off(server, job_id)) == 10


def test_a_paused_job_hands_out_nothing(server):
    job_id = server.submit(external())
    server.await_job(job_id, lambda job: job["pending_evaluations"])
    server.post(job_id, "/pause")
    assert lease(server, job_id, wait=0.1) == []
    server.post(job_id, "/resume")
    assert len(work_off(server, job_id)) == 20


def test_the_time_limit_ends_a_job_that_is_waiting(server):
    job = server.solve(external(stop={"max_seconds": 0.3}))
    assert (job["stop_reason"], job["best"]) == ("max_seconds", None)


def test_no_change_of_constraint_goal_budget_or_bounds_pays_twice(server):
    def simulate(variables):
        return {"cost": variables["a"] * variables["b"], "sum": variables["a"] + variables["b"]}

    variables = [{"name": name, "type": "integer", "low": 0, "high": 7} for name in "ab"]
    base = external(30, {"name": uuid.uuid4().hex}, variables=variables)
    changes = [
        {},
        {"constraints": ["sum >= 6"]},
        {"objectives": [{"name": "cost", "goal": "maximize"}]},
        {"stop": {"max_evaluations": 50}},
        {"variables": [variable | {"high": 8} for variable in reversed(variables)], "algorithm": "auto"},
    ]
    paid = []
    for change in changes:
        job_id = server.submit(base | change)
        paid += [
            (e["variables"]["a"], e["variables"]["b"]) for e in work_off(server, job_id, simulate=simulate)
        ]
        assert not change or server.finish(job_id)["cache_hits"] > 0
    assert len(paid) == len(set(paid))


def test_results_of_an_earlier_job_are_not_paid_for_again(server):
    earlier = server.submit(external())
    known = [entry["variables"] for entry in work_off(server, earlier)]
    later = server.submit(external(initial={"job": earlier}))
    assert not [entry for entry in work_off(server, later) if entry["variables"] in known]
    assert server.get(later)["best"]["outputs"]["cost"] <= server.get(earlier)["best"]["outputs"]["cost"]


def test_the_cache_can_be_inspected_and_cleared(server):
    definition = external(10, {"name": uuid.uuid4().hex, "version": 3})
    before = server.http.get("/v1/cache").json()
    designs = [entry["variables"] for entry in work_off(server, server.submit(definition))]
    server.solve(definition)
    summary = server.http.get("/v1/cache").json()
    assert [summary[name] - before[name] for name in ("entries", "hits", "misses")] == [10, 10, 10]
    [listed] = [
        e for e in summary["evaluators"] if e["evaluator"].get("name") == definition["evaluator"]["name"]
    ]
    entries = server.http.get(f"/v1/cache/{listed['id']}").json()["entries"]
    assert {e["variables"]["x"]: e["outputs"] for e in entries} == {d["x"]: parabola(d) for d in designs}
    assert server.http.delete(f"/v1/cache/{listed['id']}").json() == {"removed": 10}
    assert server.http.get(f"/v1/cache/{listed['id']}").status_code == 404
    assert len(work_off(server, server.submit(definition))) == 10
    assert server.http.delete("/v1/cache").json() == {"removed": summary["entries"]}


def test_an_asynchronous_job_goes_on_past_a_straggler(server):
    job_id = server.submit(external(30, asynchronous=True, parallelism=4, algorithm="auto"))
    straggler, *others = lease(server, job_id)
    assert len(others) == 3
    for _ in range(26):
        answer(server, job_id, [others.pop()])
        others += lease(server, job_id)
        assert len(others) == 3
    answer(server, job_id, [*others, straggler])
    assert server.finish(job_id)["evaluations"] == 30


def test_each_stage_has_its_params_and_its_own_cache(server):
    stages = [{"params": {"mesh": 1}, "evaluations": 20}, {"params": {"mesh": 9}, "survivors": 3}]
    definition = external(30, {"name": uuid.uuid4().hex, "params": {"load": 2}}, stages=stages)
    job_id = server.submit(definition)
    given = work_off(server, job_id)
    assert [entry["params"] for entry in given] == [{"load": 2, "mesh": 1}] * 20 + [
        {"load": 2, "mesh": 9}
    ] * 10
    ranked = sorted((entry["variables"] for entry in given[:20]), key=lambda design: parabola(design)["cost"])
    assert [entry["variables"] for entry in given[20:23]] == ranked[:3]
    assert [entry["stage"] for entry in server.get(job_id, "/evaluations")["evaluations"]] == [0] * 20 + [
        1
    ] * 10
    assert server.solve(definition)["cache_hits"] == 30


def test_a_noisy_job_skips_the_cache_and_reports_a_standard_error(server):
    samples = iter(range(1000))
    definition = external(40, {"name": "noisy"}, objectives=[{"name": "cost", "noisy": True}])
    job_id = server.submit(definition)
    work_off(server, job_id, simulate=lambda _: next(samples) % 2)
    job = server.finish(job_id)
    assert (job["definition"]["cache"], job["objective_calls"]) == ("off", 40)
    assert (job["best"]["outputs"], job["best"]["samples"]) == ({"cost": 0.5}, 4)
    assert job["best"]["standard_errors"] == {"cost": (1 / 3) ** 0.5 / 2}


def test_a_result_that_comes_after_its_design_was_given_up_is_not_lost(server):
    definition = external(2, {"name": uuid.uuid4().hex, "timeout_seconds": 0.2, "retries": 0})
    job_id = server.submit(definition)
    first = lease(server, job_id, 1)
    server.await_job(job_id, lambda job: job["statistics"]["evaluations"] == 1)
    assert answer(server, job_id, first)["accepted"] == 1
    second = lease(server, job_id, 1)
    assert server.finish(job_id)["failed_evaluations"] == 1
    assert answer(server, job_id, second)["late"] == 1
    assert server.solve(definition)["cache_hits"] == 2


def test_an_output_of_the_wrong_shape_fails_only_its_design(server):
    job_id = server.submit(external(10, constraints=["s[2] <= 5"]))
    work_off(
        server, job_id, simulate=lambda design: {"cost": 1, "s": [1, 2] if design["x"] > 0.9 else [1, 2, 3]}
    )
    server.finish(job_id)
    [error] = [
        entry["error"] for entry in server.get(job_id, "/evaluations")["evaluations"] if entry["error"]
    ]
    assert "s[2] <= 5" in error


def test_a_job_run_again_with_a_larger_budget_retraces_its_steps(server):
    named = {"name": uuid.uuid4().hex}
    for budget in (40, 100):
        job_id = server.submit(external(budget, named, algorithm="auto"))
        work_off(server, job_id)
    assert server.finish(job_id)["cache_hits"] == 40


def test_outputs_do_not_carry_over_to_another_version(server):
    earlier = server.submit(external(10, {"version": 1}))
    work_off(server, earlier, simulate=lambda _: -1)
    later = server.submit(external(10, {"version": 2}, initial={"job": earlier}))
    work_off(server, later)
    assert server.finish(later)["best"]["outputs"]["cost"] >= 0


@pytest.mark.parametrize("route", ["/results", "/leases"])
def test_odd_results_get_the_same_receipt_by_either_route(server, route):
    job_id = server.submit(external(4))
    odd = ['"outputs": 1', '"outputs": NaN', '"outputs": 1e999', r'"error": "no file caf\udce9"']
    entries = (
        f'{{"id": "{name}", {rest}}}' for name, rest in zip(ids(lease(server, job_id)), odd, strict=True)
    )
    body = f'{{"results": [{", ".join(entries)}]}}'
    answered = server.http.post(f"/v1/jobs/{job_id}{route}", content=body).raise_for_status().json()
    receipt = answered.get("receipt", answered)
    assert receipt == {"status": "running", "accepted": 4, "late": 0, "repeated": 0, "rejected": []}
    assert server.finish(job_id)["failed_evaluations"] == 3
    assert server.get(job_id, "/evaluations")["evaluations"][3]["error"] == "no file caf?"
