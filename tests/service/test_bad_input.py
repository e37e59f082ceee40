"""Bad input gets a problem document that names the field and the cause, and makes no job."""

import json

import pytest

from tests.service.definitions import formula, plugin

X = {"name": "x", "low": 0, "high": 1}
TWO_OUTPUTS = {"type": "expression", "outputs": {"a": "x", "b": "y"}}


def one_variable(**fields):
    return formula("x", variables=[X | fields])


def callback(**fields):
    return formula(evaluator={"type": "callback", "url": "http://127.0.0.1:1/"} | fields)


BAD_JOBS = [
    (formula(stopp={}), "stopp", "did you mean 'stop'"),
    (formula(stop={"max_evals": 5}), "stop.max_evals", "did you mean 'max_evaluations'"),
    (formula(max_evaluations=5), "max_evaluations", "did you mean 'max_evaluations' inside 'stop'"),
    (formula(n_trials=5), "n_trials", "did you mean 'max_evaluations' inside 'stop'"),
    (formula(budget=0), "stop.max_evaluations", "greater than or equal to 1"),
    (formula(budget=True), "stop.max_evaluations", "integer"),
    (formula(budget=1e300), "stop.max_evaluations", "less than"),
    (formula(seed=1.5), "seed", "integer"),
    (formula(seed=True), "seed", "integer"),
    (formula(stop=5000), "stop", "should be an object, with fields among max_evaluations"),
    (formula(stop={"budget": 5}), "stop.budget", "did you mean 'max_evaluations'"),
    (formula(evaluator="external"), "evaluator", "should be an object, with a `type` among"),
    (formula(variables=["x"]), "variables[0]", "should be an object"),
    ("job.yaml", "", "should be an object, with fields among name"),
    (formula(variables=[{"name": "x", "min": 0, "max": 1}]), "variables[0].min", "did you mean 'low'"),
    (formula(variables=[{"name": "x", "min": 0, "max": 1}]), "variables[0].max", "did you mean 'high'"),
    (formula(stop={"min": 1}), "stop.min", "choose from max_evaluations"),
    (formula(objectives=[{"name": "cost", "direction": "maximize"}]), "objectives[0].direction", "'goal'?"),
    (formula(evaluator=TWO_OUTPUTS), "objectives", "set `objectives`; choose from a, b"),
    ({"variables": [X]}, "evaluator", "required"),
    (formula(evaluator={"type": "expresion"}), "evaluator.type", "did you mean 'expression'"),
    (formula(evaluator={"type": []}), "evaluator.type", "unknown type"),
    (formula(variables=None), "variables", "at least one"),
    (formula("x", variables=[X, X]), "variables[1].name", "already taken"),
    (one_variable(low=2), "variables[0].low", "above high"),
    (one_variable(high=float("nan")), "variables[0].high", "finite"),
    (one_variable(low=-1e308, high=1e308), "variables[0].high", "wider"),
    (one_variable(log=True), "variables[0].low", "above 0"),
    (one_variable(step=1e-300), "variables[0].step", "too small"),
    (one_variable(type="integer", high=1.5), "variables[0].high", "whole number"),
    (one_variable(size=2, low=[0, 0, 0]), "variables[0].low", "size is 2"),
    (one_variable(size=500_000), "variables", "limit"),
    (formula(variables=[{"name": "x", "type": "choice", "values": []}]), "variables[0].values", "at least 1"),
    (
        formula(variables=[{"name": "x", "type": "choice", "values": [1, 1]}]),
        "variables[0].values[1]",
        "twice",
    ),
    (formula("x + why"), "evaluator.outputs.cost", "why"),
    (formula("x +"), "evaluator.outputs.cost", ""),
    (formula("__import__('os').getpid()"), "evaluator.outputs.cost", ""),
    (formula("[x, y]"), "objectives[0].name", "vector"),
    (formula(constraints=["x <= 1", "z <= 1"]), "constraints[1]", "'z'"),
    (formula(constraints=["x >= 11"]), "constraints[0]", "no design satisfies 'x >= 11'"),
    (formula(constraints=["x + y"]), "constraints[0]", "condition"),
    (formula(constants={"x": 1}), "constants.x", "already taken"),
    (formula(constants={"A": [[1], [1, 2]]}), "constants.A", "same length"),
    (formula(objectives=[{"name": "cots"}]), "objectives[0].name", "did you mean 'cost'"),
    (formula(objectives=[{"name": "cost", "goal": "min"}]), "objectives[0].goal", "minimize"),
    (
        formula(evaluator=TWO_OUTPUTS, objectives=[{"name": "a", "weight": 1}, "b"]),
        "objectives[1].weight",
        "every",
    ),
    (formula(evaluator=TWO_OUTPUTS, objectives=["a", "b"], stop={"target": 1}), "stop.target", "Pareto"),
    (formula(evaluator=TWO_OUTPUTS, objectives=["a", "b"], algorithm="ga"), "algorithm.name", "nsga2"),
    (formula(algorithm={"name": "nsga_2"}), "algorithm.name", "did you mean 'nsga2'"),
    (formula(algorithm={"name": "ga", "population": 5}), "algorithm.population", "population_size"),
    (formula(algorithm={"name": "ga", "population_size": 10**12}), "algorithm.population_size", ""),
    (formula(initial=[{"variables": {"x": 11, "y": 1}}]), "initial[0].variables.x", "outside"),
    (formula(initial=[{"variables": {"x": 1}}]), "initial[0].variables.y", "required"),
    (formula(initial={"job": "a:events"}), "initial.job", "no job"),
    (plugin("spere"), "evaluator.name", "did you mean 'sphere'"),
    (plugin("sphere", params={"dimension": 3}), "evaluator.params.dimension", "did you mean 'dimensions'"),
    (plugin("sphere", params={"dimensions": "many"}), "evaluator.params.dimensions", "integer"),
    (plugin("dtlz2", params={"dimensions": 2, "objectives": 5}), "evaluator.params.dimensions", ""),
    (plugin("sphere", evaluator={"version": "0"}), "evaluator.version", "installed"),
    (callback(url="file:///tmp/x"), "evaluator.url", "http"),
    (callback(url="http://127.0.0.1:99999/"), "evaluator.url", "range"),
    (callback(headers={"X-Key": "a\r\nb"}), "evaluator.headers", "printable"),
    (callback(secret="whsec_***"), "evaluator.secret", "base64"),
    (callback(params={"a": [float("inf")]}), "evaluator.params.a", "finite"),
]


def assert_problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status
    assert document["title"]
    assert document["detail"]
    return document


def newest_job(server):
    return [job["id"] for job in server.http.get("/v1/jobs", params={"limit": 1}).json()["jobs"]]


@pytest.mark.parametrize(("definition", "path", "cause"), BAD_JOBS, ids=[path for _, path, _ in BAD_JOBS])
def test_a_bad_job_is_refused_with_its_field_and_cause(server, definition, path, cause):
    before = newest_job(server)
    for route in ("/v1/jobs", "/v1/jobs/validate"):
        document = assert_problem(server.http.post(route, content=json.dumps(definition)), 422)
        assert cause in {error["path"]: error["message"] for error in document["errors"]}[path]
    assert newest_job(server) == before


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 422),
        (b"null", 422),
        (b"[]", 422),
        (b"{", 400),
        (b"\xff\xfe{", 400),
        (b'{"name": "\\ud800"}', 400),
        (b"[" * 100_000, 400),
        (b" " * (17 * 2**20), 413),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_body_that_is_no_job_is_refused(server, body, status):
    assert_problem(server.http.post("/v1/jobs", content=body), status)


@pytest.mark.parametrize(
    ("body", "advised"), [(b"job.json", True), (b"name: beam", True), (b' {"name"', False)]
)
def test_a_file_name_or_yaml_as_the_body_is_told_what_to_send(server, body, advised):
    detail = assert_problem(server.http.post("/v1/jobs", content=body), 400)["detail"]
    assert ("-d @FILE" in detail) == advised


def test_json_is_read_whatever_curl_calls_it(server):
    headers = {"content-type": "application/x-www-form-urlencoded"}
    body = b"\xef\xbb\xbf" + json.dumps(formula()).encode()
    assert server.http.post("/v1/jobs/validate", content=body, headers=headers).status_code == 200


@pytest.mark.parametrize(
    "query", ["?wait=-1", "?wait=nan", "/front?limit=0", "/history?format=xml", "/evaluations?cursor=x"]
)
def test_a_bad_query_names_its_parameter(server, query):
    job = server.solve(formula(budget=5))
    document = assert_problem(server.http.get(f"/v1/jobs/{job['id']}{query}"), 422)
    assert f"{document['errors'][0]['path']}=" in query


def test_what_does_not_exist_is_a_problem_too(server):
    job = server.solve(formula(budget=5))
    for path in ("/v1/jobs/none", f"/v1/jobs/{job['id']}:events", "/v1/jobs/%00", "/v2"):
        assert_problem(server.http.get(path), 404)
    assert_problem(server.http.put("/v1/jobs"), 405)
    assert_problem(server.http.post(f"/v1/jobs/{job['id']}/leases"), 409)


@pytest.mark.parametrize(("site", "status"), [("same-origin", 200), ("same-site", 403), ("cross-site", 403)])
def test_only_the_servers_own_pages_may_post_from_a_browser(server, site, status):
    response = server.http.post("/v1/jobs/validate", json=formula(), headers={"Sec-Fetch-Site": site})
    assert response.status_code == status


def test_an_unknown_route_points_to_the_known_ones(server):
    detail = assert_problem(server.http.post("/jobs"), 404)["detail"]
    assert all(part in detail for part in ("no route POST /jobs;", "at /v1/jobs", "/docs"))


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("GET", "/v1/jobs/j1/cancel", "POST"),
        ("PUT", "/v1/jobs", "GET, POST"),
        ("POST", "/v1/jobs/j1", "GET, PATCH, DELETE"),
    ],
)
def test_a_wrong_method_is_told_all_the_right_ones(server, method, path, allowed):
    response = server.http.request(method, path)
    assert f"no route {method} {path}; this path takes {allowed}," in assert_problem(response, 405)["detail"]
    assert response.headers["Allow"] == allowed


def test_a_seed_may_be_written_as_a_float_like_any_whole_number(server):
    checked = server.http.post("/v1/jobs/validate", json=formula(seed=7.0)).json()
    assert repr(checked["seed"]) == "7"
