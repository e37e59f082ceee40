"""Changing a study's problem, and adding designs and earlier results to it."""

import csv
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.definitions import answer_of, formula, plugin
from tests.service.editing import bowl, correct, designs, evaluations, patch, shown, study, work
from tests.service.test_pull import answer, lease
from tests.stack import wait_until

GA = {"name": "ga", "population_size": 10}
STAGES = [{"params": {"mesh": 1}, "evaluations": 20}, {"params": {"mesh": 2}}]
KINDS = {
    "plain": {},
    "ga": {"algorithm": GA},
    "front": {"objectives": ["cost", "mass"]},
    "noisy": {"objectives": [{"name": "cost", "noisy": True}]},
    "staged": {"stages": STAGES, "algorithm": GA},
    "islands": {"algorithm": GA | {"population_size": 5, "islands": 2}},
    "parallel": {"parallelism": 7},
    "asynchronous": {"asynchronous": True, "parallelism": 4},
}


def box(low, high):
    return [{"name": "x", "low": low, "high": high}, {"name": "y", "low": 0, "high": 10}]


def row(x, cost=None, y=4):
    return {"variables": {"x": x, "y": y}} | ({} if cost is None else {"outputs": {"cost": cost}})


def add(server, job_id, *rows):
    return server.post(job_id, "/designs", {"designs": rows})


def test_a_widened_bound_leads_to_an_optimum_outside_the_old_box(server):
    job_id = server.submit(study(60, variables=box(0, 1)))
    done = work(server, job_id, 30)
    assert patch(server, job_id, variables=box(0, 10))["definition"]["variables"][0]["high"] == 10
    done += work(server, job_id)
    job = server.finish(job_id)
    assert job["best"]["variables"] == pytest.approx({"x": 3, "y": 4}, abs=0.01)
    assert len(set(designs(done))) == len(done) == job["evaluations"] == 60
    [change] = server.get(job_id, "/changes")["changes"]
    assert (change["evaluations"], change["summary"]) == (30, "changed variables")
    assert (change["before"]["variables"][0]["high"], change["after"]["variables"][0]["high"]) == (1, 10)


@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_after_narrowing_only_designs_that_were_out_lie_outside_and_none_of_those_wins(server, fields):
    job_id = server.submit(study(50, **fields))
    done, held = work(server, job_id, 21), lease(server, job_id, 2)
    patch(server, job_id, variables=box(6, 10))
    assert answer(server, job_id, held, bowl)["accepted"] == len(held)
    later = work(server, job_id)
    job, rows = server.finish(job_id), evaluations(server, job_id)
    assert sorted(entry["number"] for entry in done + held + later) == [*range(50)] == [*rows]
    assert min(entry["variables"]["x"] for entry in later) >= 6
    assert (
        min(point["variables"]["x"] for point in [job["best"], *server.get(job_id, "/front")["points"]]) >= 6
    )
    outside = [row for row in rows.values() if row["variables"]["x"] < 6]
    assert all("outside the range" in row["outside"] and not row["feasible"] for row in outside)
    assert job["warnings"][0].startswith(f"{len(outside)} results lie outside")

    patch(server, job_id, variables=box(0, 10))
    assert shown(server, job_id)["warnings"] == []


def test_narrowing_withdraws_the_untaken_retries_that_it_leaves_outside(server):
    job_id = server.submit(study(4, initial=[row(1), row(8), row(9)]))
    numbers = {entry["variables"]["x"]: entry["number"] for entry in work(server, job_id)}
    server.post(job_id, f"/evaluations/{numbers[9]}/retry")
    held = lease(server, job_id)
    for x in (1, 8):
        server.post(job_id, f"/evaluations/{numbers[x]}/retry")
    patch(server, job_id, variables=box(0, 2))
    assert answer(server, job_id, held, bowl)["accepted"] == 1
    assert [entry["number"] for entry in work(server, job_id)] == [numbers[1]]
    assert server.finish(job_id)["pending_evaluations"] == 0
    assert "withdrawn" in server.get(job_id, "/changes")["changes"][2]["warnings"][0]


def test_results_of_a_choice_that_is_gone_stay_and_others_keep_their_names(server):
    def variables(*steels):
        return [{"name": "x", "low": 0, "high": 10}, {"name": "steel", "type": "choice", "values": steels}]

    def simulate(design):
        return (design["x"] - 3) ** 2 + "abcd".index(design["steel"])

    job_id = server.submit(study(50, variables=variables("a", "b", "c")))
    work(server, job_id, 25, simulate)
    before = {
        number: (row["variables"], row["outputs"]) for number, row in evaluations(server, job_id).items()
    }
    patch(server, job_id, variables=variables("d", "c", "b"))
    assert {entry["variables"]["steel"] for entry in work(server, job_id, simulate=simulate)} <= {*"bcd"}
    best, after = server.finish(job_id)["best"], evaluations(server, job_id)
    assert (best["variables"]["steel"], best["outputs"]["cost"]) == ("b", simulate(best["variables"]))
    assert {number: (after[number]["variables"], after[number]["outputs"]) for number in before} == before


def test_an_ended_job_follows_new_constraints_constants_and_objectives_for_nothing(server):
    job_id = server.submit(study(30, algorithm=GA))
    results = [bowl(entry["variables"]) for entry in work(server, job_id)]
    for most in (6, 9):
        patch(server, job_id, constraints=["mass <= most"], constants={"most": most})
        allowed = [result["cost"] for result in results if result["mass"] <= most]
        assert server.get(job_id, wait=30)["best"]["outputs"]["cost"] == min(allowed)
        assert server.get(job_id, "/history")["history"][-1]["best"] == min(allowed)
    patch(server, job_id, constraints=None, objectives=[{"name": "mass", "goal": "maximize"}])
    assert shown(server, job_id)["best"]["outputs"]["mass"] == max(result["mass"] for result in results)
    patch(server, job_id, objectives=["cost", "mass"], algorithm="auto")
    job = shown(server, job_id)
    assert (job["status"], job["evaluations"], job["progress"]) == ("succeeded", 30, 1)
    assert len(server.get(job_id, "/front")["points"]) > 1
    assert all(row["hypervolume"] > 0 for row in server.get(job_id, "/history")["history"])


def test_a_paused_job_takes_another_algorithm_and_parallelism(server):
    job_id = server.submit(study(60))
    work(server, job_id, 12)
    server.post(job_id, "/pause")
    patch(server, job_id, parallelism=9)
    assert shown(server, job_id)["status"] == "paused"
    server.post(job_id, "/resume")
    batch = lease(server, job_id)
    assert 4 < len(batch) <= 9
    answer(server, job_id, batch, bowl)
    patch(server, job_id, algorithm="de")
    work(server, job_id)
    assert (server.finish(job_id)["algorithm"], server.get(job_id)["evaluations"]) == ("de", 60)


def test_labels_change_on_any_job_and_leave_its_course_alone(server):
    old, new = uuid.uuid4().hex, uuid.uuid4().hex
    job_id = server.submit(formula(budget=3000, tags=[old], name="first"))
    job = patch(server, job_id, tags=[new], name=None)
    assert (job["name"], job["tags"], job["definition"]["tags"], job["updating"]) == (
        None,
        [new],
        [new],
        False,
    )
    for tag, expected in ((old, []), (new, [job_id])):
        assert [
            job["id"] for job in server.http.get("/v1/jobs", params={"tag": tag}).json()["jobs"]
        ] == expected
    server.finish(job_id)
    assert answer_of(server, job_id) == answer_of(server, server.solve(formula(budget=3000))["id"])


def test_null_puts_back_what_a_plugin_declares(server):
    job_id = server.solve(plugin("simulation", 4, variables=[{"name": "x", "low": 0.1, "high": 0.2}]))["id"]
    own = server.http.post("/v1/jobs/validate", json=plugin("simulation")).json()["variables"]
    assert patch(server, job_id, variables=None)["definition"]["variables"] == own


def test_a_cheap_job_takes_back_its_algorithm_as_it_was_written(server):
    assert (
        patch(server, server.submit(formula(budget=50, algorithm="ga")), name="new", algorithm="ga")[
            "changes"
        ]
        == 1
    )


def test_sending_back_the_definition_changes_nothing(server):
    job_id = server.submit(study(constraints=["x <= y"]))
    fields = ("tags", "variables", "objectives", "constraints", "constants", "algorithm")
    definition = server.get(job_id)["definition"]
    assert patch(server, job_id, **{name: definition[name] for name in fields})["changes"] == 0


@pytest.mark.parametrize(
    ("body", "path"),
    [
        ({"variables": box(0, 1)[:1]}, "variables"),
        ({"variables": None}, "variables"),
        ({"variables": [*box(0, 1), {"name": "z", "low": 0, "high": 1}]}, "variables[2].name"),
        ({"variables": [box(0, 1)[0] | {"type": "integer"}, box(0, 1)[1]]}, "variables[0].type"),
        ({"variables": [box(0, 1)[0] | {"size": 2}, box(0, 1)[1]]}, "variables[0].size"),
        ({"variables": box(2, 1), "name": "never"}, "variables[0].low"),
        ({"objectives": ["cots"]}, "objectives[0].name"),
        ({"objectives": [{"name": "cost", "noisy": True}]}, "objectives[0].noisy"),
        ({"constraints": ["x <= 5", "mas <= 3"]}, "constraints[1]"),
        ({"constraints": ["mass <= 30", "mass[0] <= 1"]}, "constraints[1]"),
        ({"constraints": ["x + y >= 30"]}, "constraints[0]"),
        ({"constraints": ["x <="]}, "constraints[0]"),
        ({"algorithm": "nsga2"}, "algorithm.name"),
        ({"algorithm": {"name": "ga", "population": 3}}, "algorithm.population"),
        ({"parallelism": 0}, "parallelism"),
        ({"seed": 2}, "seed"),
        ({"evaluator": {"type": "external"}}, "evaluator"),
        ({"designs": []}, "designs"),
        ({"designs": [row(1, 5), row(11)]}, "designs[1].variables.x"),
        ({"designs": [row("wide", 5)]}, "designs[0].variables.x"),
        ({"designs": [{"variables": {"x": 12}, "outputs": {"cost": 1}}]}, "designs[0].variables.y"),
        ({"designs": [row(10, y=10)]}, "designs[0].variables"),
    ],
)
def test_a_bad_edit_names_its_field_and_changes_nothing(server, body, path):
    job_id = server.submit(study(4, constraints=["x + y <= 19"]))
    work(server, job_id)
    before = server.finish(job_id)
    method, part = ("POST", "/designs") if "designs" in body else ("PATCH", "")
    refusal = server.http.request(method, f"/v1/jobs/{job_id}{part}", json=body)
    assert (refusal.status_code, refusal.json()["errors"][0]["path"]) == (422, path), refusal.text
    assert server.get(job_id) == before


@pytest.mark.parametrize(
    ("name", "cause"), [("x", "'x' is a variable"), ("loads", "is not a finite number: [1, 2]")]
)
def test_an_objective_must_be_an_output_that_is_one_number(server, name, cause):
    job_id = server.submit(study(4))
    work(server, job_id, simulate=lambda design: bowl(design) | {"loads": [1, 2]})
    [error] = server.http.patch(f"/v1/jobs/{job_id}", json={"objectives": [name]}).json()["errors"]
    assert (error["path"], cause in error["message"]) == ("objectives[0].name", True), error
    assert patch(server, job_id, constraints=["loads[1] <= 3"])["changes"] == 1


@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_an_added_design_is_evaluated_next_within_the_budget(server, fields):
    job_id = server.submit(study(40, **fields))
    done, held = work(server, job_id, 5), lease(server, job_id, 1)
    add(server, job_id, row(3))
    [added] = work(server, job_id, 1)
    assert (added["variables"], added["number"]) == ({"x": 3, "y": 4}, 6)
    answer(server, job_id, held, bowl)
    done += work(server, job_id)
    assert server.finish(job_id)["evaluations"] == len(done) + 2 == 40
    assert [n for n, entry in evaluations(server, job_id).items() if entry["origin"] == "added"] == [6]


def test_a_design_added_to_a_spent_budget_waits_for_an_extension(server):
    job_id = server.submit(study(8))
    done = work(server, job_id)
    server.finish(job_id)
    change = add(server, job_id, row(3), {"variables": done[0]["variables"]})
    assert (change["added"], len(change["warnings"])) == ([{"x": 3, "y": 4}], 2)
    assert shown(server, job_id)["status"] == "succeeded"
    server.post(job_id, "/resume", {"stop": {"max_evaluations": 12}})
    assert work(server, job_id)[0]["variables"] == {"x": 3, "y": 4}
    assert evaluations(server, job_id)[8]["origin"] == "added"


def test_a_job_that_has_met_its_target_runs_again_for_an_added_design_alone(server):
    job_id = server.submit(study(stop={"max_evaluations": 40, "target": 120}))
    count = len(work(server, job_id))
    add(server, job_id, row(3))
    assert designs(work(server, job_id)) == [(("x", 3), ("y", 4))]
    job = server.finish(job_id)
    assert (job["stop_reason"], job["evaluations"], job["best"]["outputs"]["cost"]) == (
        "target",
        count + 1,
        100,
    )


def test_a_request_that_is_sent_again_adds_its_rows_once(server):
    job_id, key = server.submit(study()), {"Idempotency-Key": "once"}

    def post(cost):
        return server.http.post(f"/v1/jobs/{job_id}/designs", json={"designs": [row(1, cost)]}, headers=key)

    with ThreadPoolExecutor(4) as pool:
        assert {response.json()["number"] for response in pool.map(post, [5] * 4)} == {1}
    assert (post(6).status_code, server.get(job_id)["given_evaluations"]) == (409, 1)


def test_given_results_are_listed_exported_and_corrected(server):
    initial = [row(1, 50), row(2), row(12, 3)]
    job_id = server.submit(study(6, initial=initial))
    done = work(server, job_id)
    assert (done[0]["variables"]["x"], server.finish(job_id)["best"]["outputs"]) == (2, {"cost": 50})
    assert add(server, job_id, row(5, 40))["given"] == [-3]
    job = shown(server, job_id)
    assert (job["best"]["outputs"], job["evaluations"], job["given_evaluations"]) == ({"cost": 40}, 6, 3)
    assert job["definition"]["initial"] == initial
    assert "definition" not in server.get(job_id, view="summary")

    expected = [
        (-3, "given"),
        (-2, "given"),
        (-1, "given"),
        (0, "added"),
        *((n, "search") for n in range(1, 6)),
    ]
    pages = [server.get(job_id, "/evaluations", include="given", limit=2)]
    while cursor := pages[-1]["next_cursor"]:
        pages.append(server.get(job_id, "/evaluations", include="given", limit=2, cursor=cursor))
    listed = [(entry["number"], entry["origin"]) for page in pages for entry in page["evaluations"]]
    assert listed == expected
    table = server.http.get(f"/v1/jobs/{job_id}/evaluations?include=given&format=csv").text
    assert [(int(line["number"]), line["origin"]) for line in csv.DictReader(table.splitlines())] == expected
    assert [entry["number"] for entry in server.get(job_id, "/evaluations")["evaluations"]] == [*range(6)]
    assert server.get(job_id, "/insights")["given"]["objectives"] == {"cost": [40, 3, 50]}

    correct(server, job_id, -3, outputs={"cost": 400})
    assert shown(server, job_id)["best"]["outputs"] == {"cost": 50}
    patch(server, job_id, variables=box(0, 20))
    assert shown(server, job_id)["best"]["variables"] == {"x": 12, "y": 4}


def test_a_cheap_job_lists_its_given_results(server):
    job_id = server.solve(formula(budget=50, initial=[row(1, -99), row(12, -999)]))["id"]
    rows = evaluations(server, job_id)
    assert (server.get(job_id)["best"]["outputs"], [*rows][:3]) == ({"cost": -99}, [-2, -1, 0])


@pytest.mark.parametrize("costs", [(1, 10, 10), (10, 1, 10), (10, 10, 1)])
def test_repeated_rows_count_as_their_mean_in_any_order(server, costs):
    first, *others = (row(1, cost) for cost in costs)
    job_id = server.submit(study(5, initial=[first, row(2, 8), others[0]]))
    add(server, job_id, others[1])
    work(server, job_id)
    best = server.finish(job_id)["best"]
    assert (best["variables"]["x"], best["outputs"], best["samples"]) == (1, {"cost": 7}, 3)


@pytest.mark.parametrize("at", [20, 23])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "asynchronous"])
def test_the_same_edits_give_the_same_answer_however_quick_the_worker_is(server, kind, at):
    def course(patient):
        job_id = server.submit(study(45, **KINDS[kind]))
        done = work(server, job_id, at - 1)
        last = lease(server, job_id, 1)
        if not patient:  # The search then hears of that result only together with the edits.
            server.post(job_id, "/pause")
        answer(server, job_id, last, bowl)
        if patient:
            wait_until(lambda: server.get(job_id)["pending_evaluations"])
        for edit in (
            lambda: correct(server, job_id, 2, outputs={"cost": 300, "mass": 1}),
            lambda: add(server, job_id, row(7)),
            lambda: patch(server, job_id, variables=box(1, 12)),
        ):
            edit()
            if patient:
                shown(server, job_id)
        server.post(job_id, "/resume")
        done += work(server, job_id)
        server.finish(job_id)
        return designs(done), answer_of(server, job_id)

    assert course(patient=True) == course(patient=False)
