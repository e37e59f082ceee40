"""Correcting and retrying results."""

import pytest

from tests.service.definitions import formula, plugin
from tests.service.editing import bowl, correct, evaluations, events, named, shown, study, work
from tests.service.test_pull import answer, lease


def mistyped(server, definition, number=7):
    """An ended job in which this evaluation gave 725 for `life`, and the others between 40 and 60."""
    job_id = server.submit(definition)
    while leased := lease(server, job_id):
        results = [
            {
                "id": w["id"],
                "outputs": {
                    "life": 725 if w["number"] == number else life(w["variables"]),
                    "mass": 1 + w["variables"]["x"],
                },
            }
            for w in leased
        ]
        server.post(job_id, "/results", {"results": results})
    return job_id


def life(design):
    return 40 + design["x"] + design["y"]


LIFE = {"name": "life", "goal": "maximize"}
GA = {"name": "ga", "population_size": 10}


def test_a_correction_changes_the_best_design_the_history_and_the_cache(server):
    definition = study(evaluator=named(), objectives=[LIFE], algorithm=GA)
    job_id = mistyped(server, definition, number=17)
    before = server.get(job_id, "/history")["history"]
    assert server.get(job_id)["best"]["outputs"]["life"] == before[-1]["best"] == 725

    corrected = correct(server, job_id, 17, outputs={"life": 72.5}, note="a slipped point")
    assert [(r["outputs"]["life"], r["note"]) for r in corrected["revisions"]] == [(725, "a slipped point")]
    job = server.get(job_id, wait=30)
    assert (job["status"], job["evaluations"], job["best"]["outputs"]) == ("succeeded", 40, {"life": 72.5})
    after = server.get(job_id, "/history")["history"]
    assert [(r["generation"], r["evaluations"]) for r in after] == [
        (r["generation"], r["evaluations"]) for r in before
    ]
    assert after[0] == before[0]
    assert {row["best"] for row in after[1:]} == {72.5}
    assert max(row[name] for row in after for name in ("mean", "online", "offline")) < 72.5

    later = server.submit(definition | {"stop": {"max_evaluations": 20}})
    assert (server.finish(later)["best"]["outputs"], server.get(later)["objective_calls"]) == (
        {"life": 72.5},
        0,
    )

    correct(server, job_id, 17, outputs={"life": 7.25})
    rest = [row["outputs"]["life"] for row in evaluations(server, job_id).values()]
    assert shown(server, job_id)["best"]["outputs"]["life"] == max(rest) < 60
    assert [(kind, data["reason"]) for kind, data in events(server, job_id) if "reason" in data][-2:] == [
        ("edit", "corrected evaluation 17"),
        ("rebuilt", "the job was edited"),
    ]
    first, _ = server.get(job_id, "/changes")["changes"]
    assert (first["kind"], first["by"], first["evaluations"], first["evaluation"]) == (
        "correction",
        "local",
        40,
        17,
    )
    assert (first["before"]["outputs"]["life"], first["after"]) == (725, {"outputs": {"life": 72.5}})


def test_a_correction_brings_back_the_designs_that_the_wrong_result_had_dominated(server):
    job_id = mistyped(server, study(objectives=[LIFE, "mass"]))
    before = server.get(job_id, "/front")
    correct(server, job_id, 7, outputs={"life": 7.25, "mass": 5})
    shown(server, job_id)
    points = [
        (row["outputs"]["life"], row["outputs"]["mass"]) for row in evaluations(server, job_id).values()
    ]
    expected = {p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)}
    front = server.get(job_id, "/front")
    assert {(p["outputs"]["life"], p["outputs"]["mass"]) for p in front["points"]} == expected
    assert front["hypervolume"] == pytest.approx(server.get(job_id, "/history")["history"][-1]["hypervolume"])
    assert front["hypervolume"] < before["hypervolume"]


@pytest.mark.parametrize("how", ["cache", "initial"])
def test_other_jobs_that_used_the_old_result_say_so_until_they_are_corrected(server, how):
    definition = study(
        10, objectives=[LIFE], algorithm=GA, **({"evaluator": named()} if how == "cache" else {})
    )
    first = mistyped(server, definition)
    second = mistyped(server, definition | ({"initial": {"job": first}} if how == "initial" else {}), None)
    bystander = mistyped(server, definition | {"evaluator": named()})
    correct(server, first, 7, outputs={"life": 72.5})
    [warning] = server.get(second)["warnings"]
    assert "corrected in another job" in warning
    [row] = [row for row in evaluations(server, second).values() if "superseded_by" in row]
    assert (row["superseded_by"], row["outputs"]["life"]) == (first, 725)
    assert shown(server, first)["warnings"] == server.get(bystander)["warnings"] == []
    correct(server, second, row["number"], outputs={"life": 72.5})
    assert shown(server, second)["warnings"] == server.get(first)["warnings"] == []


def test_a_correction_is_pointed_out_along_a_chain_of_jobs(server):
    chain = []
    for seed in range(3):
        chain.append(server.submit(study(4, seed=seed, **({"initial": {"job": chain[-1]}} if chain else {}))))
        work(server, chain[-1])
    first, *later = chain
    variables = correct(server, first, 0, outputs={"cost": 1})["variables"]
    for job_id in later:
        rows = [row for row in evaluations(server, job_id).values() if "superseded_by" in row]
        assert [(row["variables"], row["superseded_by"]) for row in rows] == [(variables, first)]
        assert "corrected in another job" in server.get(job_id)["warnings"][0]


@pytest.mark.parametrize(("number", "x"), [(-1, 1), (-5, 2)], ids=["best", "other"])
def test_a_correction_is_pointed_out_to_a_job_that_took_the_mean_of_repeated_rows(server, number, x):
    rows = [(1, 1), (1, 2), (1, 7), (2, 10), (2, 20)]
    initial = [{"variables": {"x": x, "y": 1}, "outputs": {"mass": 2, "cost": cost}} for x, cost in rows]
    work(server, first := server.submit(study(4, initial=initial)))
    work(server, second := server.submit(study(4, initial={"job": first})))
    correct(server, first, number, outputs={"cost": 50})
    stale = [row for row in evaluations(server, second).values() if "superseded_by" in row]
    assert {(row["variables"]["x"], row["superseded_by"]) for row in stale} == {(x, first)}
    assert "corrected in another job" in server.get(second)["warnings"][0]


def test_a_result_corrected_to_an_error_fails_and_leaves_the_cache(server):
    definition = study(10, evaluator=named(), objectives=[LIFE], algorithm=GA)
    job_id = mistyped(server, definition)
    assert correct(server, job_id, 7, error="the gauge was stuck")["error"] == "the gauge was stuck"
    job = shown(server, job_id)
    assert (job["failed_evaluations"], job["best"]["outputs"]["life"] < 60) == (1, True)
    assert [group["number"] for group in server.get(job_id, "/insights")["failures"]] == [7]
    assert [entry["number"] for entry in lease(server, server.submit(definition))] == [7]
    correct(server, job_id, 7, outputs={"life": 1})
    assert (shown(server, job_id)["failed_evaluations"], server.get(job_id, "/insights")["failures"]) == (
        0,
        [],
    )


def test_a_corrected_cache_hit_is_no_longer_shown_as_cached(server):
    definition = study(10, evaluator=named(), algorithm=GA)
    work(server, server.submit(definition))
    job_id = server.solve(definition)["id"]
    correct(server, job_id, 4, outputs={"cost": 1})
    assert [number for number, row in evaluations(server, job_id).items() if not row["cached"]] == [4]


def test_a_failed_job_stops_quoting_failures_once_all_are_corrected(server):
    job_id = server.submit(study(3))
    while leased := lease(server, job_id):
        server.post(job_id, "/results", {"results": [{"id": w["id"], "error": "no licence"} for w in leased]})
    server.finish(job_id, "failed")
    for number in range(3):
        assert "no licence" in shown(server, job_id)["error"]
        correct(server, job_id, number, outputs={"cost": number})
    job = shown(server, job_id)
    assert (job["status"], "have since been mended" in job["error"]) == ("failed", True)
    server.post(job_id, "/resume")
    assert server.finish(job_id)["error"] is None


def test_the_same_correction_twice_is_one_edit(server):
    job_id = mistyped(server, study(10, objectives=[LIFE]))
    answers = [correct(server, job_id, 7, outputs={"life": 72.5}) for _ in range(2)]
    assert answers[0] == answers[1]
    assert len(answers[1]["revisions"]) == server.get(job_id)["changes"] == 1


def test_a_correction_that_is_sent_again_late_does_not_undo_a_newer_one(server):
    job_id = mistyped(server, study(10, objectives=[LIFE]))
    request = {"json": {"outputs": {"life": 72.5}}, "headers": {"Idempotency-Key": "first"}}
    server.http.put(f"/v1/jobs/{job_id}/evaluations/7", **request)
    correct(server, job_id, 7, outputs={"life": 7.25})
    again = server.http.put(f"/v1/jobs/{job_id}/evaluations/7", **request).json()
    assert (again["outputs"], server.get(job_id)["changes"]) == ({"life": 7.25}, 2)


def test_a_job_that_ended_on_a_mistyped_target_says_that_it_no_longer_meets_it(server):
    stop = {"max_evaluations": 30, "target": 100}
    job_id = mistyped(server, study(objectives=[LIFE], stop=stop))
    correct(server, job_id, 7, outputs={"life": 72.5})
    assert "no longer meet the job's target" in shown(server, job_id)["warnings"][0]
    server.post(job_id, "/resume", {"stop": stop})
    work(server, job_id, simulate=lambda design: {"life": life(design)})
    assert (server.finish(job_id)["evaluations"], server.get(job_id)["warnings"]) == (30, [])


def test_correcting_a_sample_of_a_noisy_answer_changes_its_mean(server):
    job_id = server.submit(study(30, objectives=[{"name": "cost", "noisy": True}]))
    work(server, job_id)
    before = server.finish(job_id)["best"]
    correct(server, job_id, 29, outputs={"cost": before["outputs"]["cost"] + before["samples"]})
    after = shown(server, job_id)["best"]
    assert (after["variables"], after["samples"]) == (before["variables"], before["samples"])
    assert after["outputs"]["cost"] == pytest.approx(before["outputs"]["cost"] + 1)


def test_a_correction_in_a_coarse_stage_does_not_beat_the_accurate_one(server):
    stages = [{"params": {"mesh": 1}, "evaluations": 15}, {"params": {"mesh": 2}}]
    job_id = server.submit(study(30, stages=stages))
    work(server, job_id)
    before = server.finish(job_id)["best"]
    correct(server, job_id, 3, outputs={"cost": 0})
    assert shown(server, job_id)["best"] == before
    correct(server, job_id, 20, outputs={"cost": 1})
    assert shown(server, job_id)["best"]["outputs"] == {"cost": 1}


def test_a_retry_goes_past_the_cache_and_the_budget_and_reopens_the_job(server):
    definition = study(10, evaluator=named(params={"mesh": 2}), algorithm=GA)
    first = work(server, server.submit(definition))
    job_id = server.submit(definition)
    assert server.finish(job_id)["cache_hits"] == 10
    changes = [server.post(job_id, "/evaluations/4/retry") for _ in range(2)]
    assert changes[0] == changes[1]
    [again] = lease(server, job_id)
    assert (again["number"], again["variables"], again["params"]) == (4, first[4]["variables"], {"mesh": 2})
    stale = {"results": [{"id": f"{job_id}-4", "outputs": {"cost": -1}}]}
    assert server.post(job_id, "/results", stale)["repeated"] == 1
    assert [answer(server, job_id, [again], lambda _: {"cost": 1})["accepted"] for _ in range(2)] == [1, 0]
    job, row = server.finish(job_id), evaluations(server, job_id)[4]
    assert (job["evaluations"], job["objective_calls"], job["retried_evaluations"]) == (10, 1, 1)
    assert (job["best"]["outputs"], job["pending_evaluations"]) == ({"cost": 1}, 0)
    assert (row["cached"], row["revisions"][0]["outputs"]) == (False, bowl(again["variables"]))
    assert server.solve(definition)["best"]["outputs"] == {"cost": 1}


@pytest.mark.parametrize("fields", [{}, {"asynchronous": True, "parallelism": 3}])
def test_a_job_that_failed_while_a_licence_was_down_succeeds_by_retries(server, fields):
    job_id = server.submit(study(6, **fields))
    while leased := lease(server, job_id):
        server.post(job_id, "/results", {"results": [{"id": w["id"], "error": "no licence"} for w in leased]})
    server.finish(job_id, "failed")
    for number in range(6):
        server.post(job_id, f"/evaluations/{number}/retry")
    assert sorted(work(server, job_id, 1)[0]["number"] for _ in range(6)) == [*range(6)]
    job = server.finish(job_id)
    assert (job["evaluations"], job["failed_evaluations"], job["error"]) == (6, 0, None)


@pytest.mark.parametrize("cached", [False, True])
def test_an_unanswered_retry_leaves_the_old_result_until_its_answer_comes_after_all(server, cached):
    definition = study(10, evaluator=named(timeout_seconds=1, retries=0), algorithm=GA)
    work(server, job_id := server.submit(definition))
    if cached:
        job_id = server.submit(definition)
    best, before = server.finish(job_id)["best"], evaluations(server, job_id)
    number = min(before, key=lambda number: before[number]["outputs"]["cost"])
    server.post(job_id, f"/evaluations/{number}/retry")
    held = lease(server, job_id)
    job = server.finish(job_id)
    assert (job["best"], job["pending_evaluations"], evaluations(server, job_id)) == (best, 0, before)
    [warning] = server.get(job_id, "/changes")["changes"][0]["warnings"]
    assert "the old result was kept: timed out" in warning
    assert server.solve(definition)["cache_hits"] == 10

    assert answer(server, job_id, held, lambda _: {"cost": 1})["accepted"] == 1
    job = shown(server, job_id)
    assert (job["best"]["outputs"], job["cache_hits"]) == ({"cost": 1}, 9 * cached)


@pytest.mark.parametrize("confirms", [False, True])
def test_a_correction_withdraws_a_retry_that_nobody_has_taken(server, confirms):
    job_id = server.submit(study(10))
    work(server, job_id)
    outputs = evaluations(server, job_id)[3]["outputs"] if confirms else {"cost": 1}
    server.post(job_id, "/evaluations/3/retry")
    correct(server, job_id, 3, outputs=outputs)
    assert work(server, job_id) == []
    assert server.finish(job_id)["pending_evaluations"] == 0
    assert evaluations(server, job_id)[3]["outputs"] == outputs
    assert "withdrawn" in server.get(job_id, "/changes")["changes"][0]["warnings"][0]


def test_a_correction_is_refused_while_an_evaluator_has_the_retry(server):
    job_id = server.submit(study(10))
    work(server, job_id)
    server.post(job_id, "/evaluations/3/retry")
    held = lease(server, job_id)
    refusal = server.http.put(f"/v1/jobs/{job_id}/evaluations/3", json={"outputs": {"cost": 1}})
    assert (refusal.status_code, "a retry of evaluation 3" in refusal.text) == (409, True)
    assert server.get(job_id)["changes"] == 1
    answer(server, job_id, held, bowl)
    assert correct(server, job_id, 3, outputs={"cost": 1})["outputs"] == {"cost": 1}


def test_a_given_result_can_be_retried_with_the_evaluators_params(server):
    initial = [{"variables": {"x": 1, "y": 2}, "outputs": {"cost": 0}}]
    job_id = server.submit(study(5, evaluator=named(params={"mesh": 2}), initial=initial))
    server.post(job_id, "/evaluations/-1/retry")
    done = work(server, job_id)
    assert (done[0]["number"], done[0]["variables"], done[0]["params"]) == (-1, {"x": 1, "y": 2}, {"mesh": 2})
    assert (len(done), server.finish(job_id)["best"]["outputs"]["cost"] > 100) == (6, True)


def test_a_paid_plugin_takes_retries_too(server):
    job_id = server.submit(plugin("simulation", 6))
    best = server.finish(job_id)["best"]
    correct(server, job_id, 2, outputs={"cost": -1})
    server.post(job_id, "/evaluations/2/retry")
    assert server.finish(job_id)["best"] == best
    assert len(evaluations(server, job_id)[2]["revisions"]) == 2


@pytest.mark.parametrize(
    ("number", "body", "status", "path"),
    [
        (0, {}, 422, "outputs"),
        (0, {"outputs": {"cost": 1}, "error": "both"}, 422, "outputs"),
        (0, {"outputs": {"cots": 1}}, 422, "outputs.cost"),
        (0, {"outputs": {"cost": "72,5"}}, 422, "outputs.cost"),
        (0, {"outputs": {"cost": None}}, 422, "outputs.cost"),
        (0, {"output": {"cost": 1}}, 422, "output"),
        (1, {"outputs": {"cost": 1}}, 409, None),
        (99, {"outputs": {"cost": 1}}, 404, None),
        (-1, {"outputs": {"cost": 1}}, 404, None),
    ],
)
def test_a_bad_correction_changes_nothing(server, number, body, status, path):
    job_id = server.submit(study(algorithm=GA))
    work(server, job_id, 1)
    before = evaluations(server, job_id)
    refusal = server.http.put(f"/v1/jobs/{job_id}/evaluations/{number}", json=body)
    assert (refusal.status_code, [e["path"] for e in refusal.json()["errors"]]) == (
        status,
        [path] if path else [],
    )
    assert (evaluations(server, job_id), server.get(job_id, "/changes")) == (before, {"changes": []})


def test_a_cheap_job_takes_no_edit_but_of_its_labels(server):
    job_id = server.submit(formula(budget=50))
    for method, part, body in (
        ("PUT", "/evaluations/0", {"outputs": {"cost": 1}}),
        ("POST", "/evaluations/0/retry", None),
        ("POST", "/designs", {"designs": [{"variables": {"x": 1, "y": 1}}]}),
        ("PATCH", "", {"constraints": ["x <= 1"]}),
    ):
        refusal = server.http.request(method, f"/v1/jobs/{job_id}{part}", json=body)
        assert (refusal.status_code, "cheap" in refusal.text) == (409, True)
