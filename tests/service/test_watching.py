"""Events, history, CSV, metrics and the schema."""

import csv
import io

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.service.definitions import ENDLESS, external, formula, plugin, read_events, strict_json


def events(server, job_id, **headers):
    response = server.http.get(f"/v1/jobs/{job_id}/events", headers=headers)
    assert response.headers["content-type"].startswith("text/event-stream")
    return list(read_events(response.text.splitlines()))


def table(server, job_id, part):
    response = server.http.get(f"/v1/jobs/{job_id}/{part}", params={"format": "csv"})
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def test_progress_arrives_while_the_job_runs_and_the_stream_closes_with_it(server):
    job_id = server.submit(formula(stop=ENDLESS))
    seen = []
    with server.http.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        for _, kind, data in read_events(response.iter_lines()):
            seen.append((kind, data["status"], data["evaluations"]))
            if len(seen) == 5:
                assert server.get(job_id)["status"] == "running"
                server.post(job_id, "/cancel")
    assert [event[:2] for event in seen[:3]] == [
        ("status", "queued"),
        ("status", "running"),
        ("progress", "running"),
    ]
    assert 0 < seen[2][2] < seen[3][2] < seen[4][2]
    assert seen[-1][:2] == ("status", "cancelled")


def test_a_stream_resumes_after_the_last_event_seen(server):
    job = server.solve(formula())
    everything = events(server, job["id"])
    assert [number for number, _, _ in everything] == list(range(1, len(everything) + 1))
    assert everything[-1][2]["best"] == job["best"]
    assert events(server, job["id"], **{"Last-Event-ID": "2"}) == everything[2:]
    assert events(server, job["id"], **{"Last-Event-ID": str(len(everything))}) == []


def test_events_are_bounded_and_a_gap_is_announced(server):
    wide = [{"name": "x", "low": 0, "high": 1, "size": 10_000}]
    job_id = server.solve(formula("sum(x)", 10, variables=wide))["id"]
    for budget in (11, 12):
        server.post(job_id, "/resume", {"stop": {"max_evaluations": budget}})
        server.finish(job_id)
    kept = events(server, job_id, **{"Last-Event-ID": "1"})
    assert [data["gap"] for _, _, data in kept] == [True] + [False] * (len(kept) - 1)
    assert kept[-1][2]["evaluations"] == 12


def test_history_and_the_sample_stay_bounded(server):
    job = server.solve(
        formula(stop={"max_generations": 3000}, algorithm={"name": "ga", "population_size": 10})
    )
    history = server.get(job["id"], "/history")["history"]
    assert 200 <= len(history) <= 400
    assert (history[0]["generation"], history[-1]["generation"]) == (1, 3000)
    bests = [row["best"] for row in history]
    assert bests == sorted(bests, reverse=True)
    assert bests[-1] == job["best"]["outputs"]["cost"]
    first = server.get(job["id"], "/evaluations", limit=200)
    rest = server.get(job["id"], "/evaluations", cursor=first["next_cursor"])
    numbers = [entry["number"] for entry in first["evaluations"] + rest["evaluations"]]
    assert 250 <= len(numbers) <= 501
    assert numbers == sorted(set(numbers))
    assert numbers[-1] > 0.99 * job["evaluations"]


def test_csv_holds_what_json_does(server):
    job = server.solve(plugin("zdt1", 500, {"dimensions": 3}))
    points, rows = server.get(job["id"], "/front")["points"], table(server, job["id"], "front")
    assert list(rows[0]) == ["x[0]", "x[1]", "x[2]", "f1", "f2", "feasible", "violation"]
    assert [float(row["f2"]) for row in rows] == [point["outputs"]["f2"] for point in points]
    assert len(table(server, job["id"], "evaluations")) == 500
    assert table(server, job["id"], "history")[-1]["evaluations"] == "500"


def test_text_stays_text_in_csv(server):
    variables = [{"name": "x", "type": "choice", "values": ["=1+1", "@a", 'a,"b"\nc', -2]}]
    job = server.solve(formula("1", variables=variables))
    assert {row["x"] for row in table(server, job["id"], "evaluations")} == {"'=1+1", "'@a", 'a,"b"\nc', "-2"}


def test_a_job_without_results_has_empty_views(server):
    job_id = server.submit(external())
    assert server.get(job_id, "/front") == {"points": [], "hypervolume": None, "reference_point": None}
    assert server.get(job_id, "/history") == {"history": []}
    assert server.get(job_id, "/evaluations")["evaluations"] == []
    assert [table(server, job_id, part) for part in ("front", "history", "evaluations")] == [[], [], []]
    server.post(job_id, "/cancel")


def test_undefined_values_fail_their_designs_and_never_reach_json(server):
    job = server.solve(formula("sqrt(x - 5) + exp(y * 100) / exp(y * 100)", 400))
    assert 0 < job["failed_evaluations"] < 400
    assert job["best"]["variables"]["x"] >= 5
    for part in ("", "/front", "/history", "/evaluations"):
        body = strict_json(server.http.get(f"/v1/jobs/{job['id']}{part}").text)
    failed = [entry for entry in body["evaluations"] if entry["error"]]
    assert len(failed) == job["failed_evaluations"]
    assert (failed[0]["outputs"], failed[0]["feasible"]) == ({"cost": None}, False)


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    assert all(sample.name.startswith("evoserve_") for sample in samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


@pytest.mark.parametrize(
    ("name", "labels", "increase"),
    [
        ("evoserve_jobs", {"status": "succeeded"}, 1),
        ("evoserve_evaluations_total", {"evaluator": "plugin", "outcome": "succeeded"}, 77),
        ("evoserve_http_requests_total", {"method": "POST", "route": "/v1/jobs", "status": "201"}, 1),
    ],
)
def test_metrics_count_what_happens(server, name, labels, increase):
    before = metric(server, name, **labels)
    server.solve(plugin("sphere", 77))
    assert metric(server, name, **labels) == before + increase


def test_the_server_says_that_it_is_alive_and_ready(server):
    assert [server.http.get(path).status_code for path in ("/healthz", "/readyz", "/docs")] == [200] * 3
    assert (metric(server, "evoserve_workers"), metric(server, "evoserve_search_slots")) == (1, 2)


def test_every_example_in_the_schema_is_a_valid_job(server):
    body = server.http.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]["requestBody"]
    examples = body["content"]["application/json"]["examples"]
    assert len(examples) >= 3
    for example in examples.values():
        assert server.http.post("/v1/jobs/validate", json=example["value"]).status_code == 200


def test_the_catalog_describes_options_and_params(server):
    algorithms = {entry["name"]: entry for entry in server.http.get("/v1/algorithms").json()["algorithms"]}
    assert algorithms["ga"]["options"]["properties"]["population_size"]["anyOf"][0]["minimum"] == 2
    plugins = {entry["name"]: entry for entry in server.http.get("/v1/plugins").json()["plugins"]}
    assert plugins.keys() >= {"sphere", "rastrigin", "rosenbrock", "zdt1", "dtlz2", "welded_beam"}
    assert plugins["bowl"]["params"]["properties"] == {"centre": {"type": "number", "default": 1.0}}
