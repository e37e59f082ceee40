"""What each key may do, on every route, and what owners can learn of one another."""

import json
import sys

import pytest
from fastapi import FastAPI

from evoserve import Client
from evoserve_service.api import guard
from evoserve_service.api.bodies import new_router
from tests.service.definitions import ENDLESS, external, formula
from tests.service.tenants import evoserve, whole_server
from tests.stack import wait_until

# The answer to each caller. The first three hold keys of the job's owner; `other_job` evaluates another of
# that owner's jobs, and `stranger` has a full key of another owner.
CALLERS = ("full", "read", "evaluate", "other_job", "stranger", "metrics", "none", "bad", "revoked")
SHUT_OUT = (403, 401, 401, 401)
OPEN = (200,) * len(CALLERS)
READ_OWN = (200, 200, 403, 403, 200, *SHUT_OUT)
READ_JOB = (200, 200, 403, 403, 404, *SHUT_OUT)
FOLLOW_JOB = (200, 200, 200, 404, 404, *SHUT_OUT)
EVALUATE_JOB = (200, 403, 200, 404, 404, *SHUT_OUT)
CHANGE_JOB = (200, 403, 403, 403, 404, *SHUT_OUT)

# In the order in which they are called, so that what is removed goes last.
ANSWERS = {
    "GET /healthz": OPEN,
    "GET /readyz": OPEN,
    "GET /metrics": OPEN,
    "GET /v1/whoami": (200, 200, 200, 200, 200, *SHUT_OUT),
    "GET /v1/algorithms": READ_OWN,
    "GET /v1/plugins": READ_OWN,
    "GET /v1/schema": READ_OWN,
    "GET /v1/status": READ_OWN,
    "GET /v1/events": READ_OWN,
    "GET /v1/jobs": READ_OWN,
    "POST /v1/jobs/validate": READ_OWN,
    "POST /v1/jobs": (201, 403, 403, 403, 201, *SHUT_OUT),
    "GET /v1/jobs/{id}": FOLLOW_JOB,
    "GET /v1/jobs/{id}/front": FOLLOW_JOB,
    "POST /v1/jobs/{id}/front/pick": READ_JOB,
    "GET /v1/jobs/{id}/events": READ_JOB,
    "GET /v1/jobs/{id}/insights": READ_JOB,
    "GET /v1/jobs/{id}/history": READ_JOB,
    "GET /v1/jobs/{id}/evaluations": READ_JOB,
    "POST /v1/jobs/{id}/leases": EVALUATE_JOB,
    "POST /v1/jobs/{id}/heartbeats": EVALUATE_JOB,
    "POST /v1/jobs/{id}/releases": EVALUATE_JOB,
    "POST /v1/jobs/{id}/results": EVALUATE_JOB,
    "GET /v1/jobs/{id}/leases": FOLLOW_JOB,
    "PUT /v1/jobs/{id}/evaluations/{number}": EVALUATE_JOB,
    "POST /v1/jobs/{id}/evaluations/{number}/retry": CHANGE_JOB,
    "POST /v1/jobs/{id}/designs": CHANGE_JOB,
    "PATCH /v1/jobs/{id}": CHANGE_JOB,
    "GET /v1/jobs/{id}/changes": READ_JOB,
    "POST /v1/jobs/{id}/pause": CHANGE_JOB,
    "POST /v1/jobs/{id}/resume": CHANGE_JOB,
    "POST /v1/jobs/{id}/cancel": CHANGE_JOB,
    "GET /v1/cache": READ_OWN,
    "GET /v1/cache/{evaluator_id}": READ_JOB,
    "DELETE /v1/cache/{evaluator_id}": CHANGE_JOB,
    "DELETE /v1/cache": (200, 403, 403, 403, 200, *SHUT_OUT),
    "DELETE /v1/jobs/{id}": (204, 403, 403, 403, 404, *SHUT_OUT),
}
BODIES = {
    "jobs": formula(budget=50),
    "validate": formula(),
    "heartbeats": {"ids": []},
    "releases": {"ids": []},
    "results": {"results": []},
    "{id}": {"name": "renamed"},
    "{number}": {"outputs": {"a": 0.5, "b": 0.5}},
    "designs": {"designs": [{"variables": {"x": 0.5}}]},
}
TWO_OBJECTIVES = {
    "objectives": [{"name": "a"}, {"name": "b"}],
    "algorithm": {"name": "nsga2", "population_size": 10},
}


@pytest.fixture(scope="module")
def tenants(tmp_path_factory):
    with whole_server(tmp_path_factory.mktemp("tenants")) as running:
        running.key("somebody")
        yield running


def lease(tenants, key, job_id):
    body = {"max": 100, "wait": 30}
    return tenants.ask(key, "POST", f"/v1/jobs/{job_id}/leases", json=body).json()["evaluations"]


def answer(tenants, key, job_id, leased, outputs):
    results = [{"id": work["id"], "outputs": outputs(work["variables"]["x"])} for work in leased]
    return tenants.ask(key, "POST", f"/v1/jobs/{job_id}/results", json={"results": results})


def test_every_route_answers_each_caller_as_the_table_says(tenants):
    paths = tenants.get(None, "/openapi.json")["paths"]
    operations = {f"{method.upper()} {path}": spec for path in paths for method, spec in paths[path].items()}
    assert set(operations) == set(ANSWERS), "every route needs a row in the table"

    full = tenants.key("ada")
    job_id = tenants.submit(full, external(1000, {"name": "rig"}, **TWO_OBJECTIVES))
    answer(tenants, full, job_id, lease(tenants, full, job_id), lambda x: {"a": x, "b": 1 - x})
    wait_until(lambda: tenants.get(full, f"/v1/jobs/{job_id}/front")["points"])
    evaluator_id = tenants.get(full, "/v1/cache")["evaluators"][0]["id"]
    keys = {
        "full": full,
        "read": tenants.key("ada", "read"),
        "evaluate": tenants.key("ada", "evaluate", job_id),
        "other_job": tenants.key("ada", "evaluate", tenants.submit(full, external())),
        "stranger": tenants.key("bob"),
        "metrics": tenants.key("ada", "metrics"),
        "none": None,
        "bad": full[:-1] + "x",
        "revoked": tenants.key("ada"),
    }
    tenants.revoke(keys["revoked"])

    for route, expected in ANSWERS.items():
        method, template = route.split()
        path = template.format(id=job_id, evaluator_id=evaluator_id, number=0)
        body = BODIES.get(template.rpartition("/")[2]) if method not in ("GET", "DELETE") else None
        answers = {}
        for caller in reversed(CALLERS):  # the owner last, who must find that the others removed nothing
            with tenants.stream(keys[caller], path, method, json=body) as response:
                answers[caller] = response.status_code
                if response.status_code == 401:
                    assert response.headers["WWW-Authenticate"].startswith("Bearer")
                if response.is_error:
                    assert json.loads(response.read())["status"] == response.status_code
        assert answers == dict(zip(CALLERS, expected, strict=True)), route
        assert operations[route].get("security") == (None if expected == OPEN else [{"bearer": []}]), route


def test_a_route_that_declares_no_need_cannot_be_added():
    with pytest.raises(TypeError, match="@needs"):
        guard.guarded_router("New").get("/new")(lambda: None)
    unguarded = new_router("New")
    unguarded.get("/new")(lambda: None)
    with pytest.raises(TypeError, match="guarded_router"):
        guard.include(FastAPI(), unguarded)


def test_the_dashboard_and_the_docs_are_open(tenants):
    for path in ("/", "/static/main.js", "/docs"):
        assert tenants.status(None, path) == 200
    assert tenants.get(None, "/openapi.json")["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"


def test_the_key_is_checked_first_and_taken_only_from_its_header(tenants):
    full, read = tenants.key("cy"), tenants.key("cy", "read")
    statuses = [tenants.status(key, "/v1/jobs", "POST", content="{") for key in (None, read, full)]
    assert statuses == [401, 403, 400]
    assert tenants.status(None, params={"api_key": full, "access_token": full}) == 401
    for header in (full, f"Basic {full}", "Bearer", b"Bearer \xff"):
        assert tenants.ask(None, "GET", "/v1/jobs", {"Authorization": header}).status_code == 401
    who = tenants.get(None, "/v1/whoami", headers={"Authorization": f"bearer {read}", "Host": "evo.example"})
    assert who == {"owner": "cy", "scope": "read", "job_id": None, "keys_required": True}
    assert full not in tenants.server.log


def test_the_sdk_and_the_command_line_evaluate_with_a_key_for_one_job(tenants):
    full = tenants.key("dee")
    job_id = tenants.submit(full, external(10))
    with Client(tenants.server.url, api_key=tenants.key("dee", "evaluate", job_id)) as client:
        assert client.job(job_id).evaluate(lambda design: design["x"], progress=True).status == "succeeded"

    job_id = tenants.submit(full, external(10, **TWO_OBJECTIVES))
    key = tenants.key("dee", "evaluate", job_id)
    assert tenants.get(key, "/v1/whoami")["job_id"] == job_id
    program = (sys.executable, "-S", "-c", "print('a =', {x}); print('b =', 1 - {x})")
    done = evoserve("evaluate", job_id, "--", *program, url=tenants.server.url, api_key=key)
    assert done.returncode == 0, done.stderr
    assert "A sample of the front" in done.stdout


def test_owners_share_no_cache_claims_or_evaluations(tenants):
    eve, fay = tenants.key("eve"), tenants.key("fay")
    definition, same_key = external(10, {"name": "rig"}), {"Idempotency-Key": "once"}
    eves, fays = (tenants.submit(key, definition, headers=same_key) for key in (eve, fay))
    assert eves != fays

    # Within one owner, the second job would wait for the first one's claims on the same designs.
    eves_work, fays_work = lease(tenants, eve, eves), lease(tenants, fay, fays)
    assert [work["variables"] for work in eves_work] == [work["variables"] for work in fays_work] != []
    ids = [work["id"] for work in eves_work]
    assert answer(tenants, fay, fays, eves_work, lambda x: -1).status_code == 422
    assert tenants.ask(fay, "POST", f"/v1/jobs/{fays}/heartbeats", json={"ids": ids}).json()["lost"] == ids

    answer(tenants, eve, eves, eves_work, lambda x: x)
    assert tenants.get(fay, "/v1/cache")["entries"] == 0
    assert tenants.ask(fay, "DELETE", "/v1/cache").json() == {"removed": 0}
    assert tenants.get(eve, "/v1/cache")["entries"] == len(eves_work)
    assert tenants.get(fay, f"/v1/jobs/{fays}")["cache_hits"] == 0


def test_anothers_job_is_like_one_that_does_not_exist(tenants):
    gil, hal = tenants.key("gil"), tenants.key("hal")
    with tenants.stream(hal, "/v1/events") as stream:
        lines = stream.iter_lines()
        assert next(lines) == "event: sync"
        gils = tenants.submit(gil, formula(budget=100, tags=["secret"]))
        assert tenants.get(gil, f"/v1/jobs/{gils}?wait=30")["status"] == "succeeded"
        assert tenants.get(hal, "/v1/jobs")["jobs"] == tenants.get(hal, "/v1/jobs?tag=secret")["jobs"] == []
        assert not any(tenants.get(hal, "/v1/status")["jobs"].values())
        hals = tenants.submit(hal, formula(budget=100))
        while hals not in (line := next(lines)):
            assert gils not in line

    def answers_about(job_id):
        start = formula(initial={"job": job_id})
        responses = [tenants.ask(hal, "POST", path, json=start) for path in ("/v1/jobs", "/v1/jobs/validate")]
        responses.append(tenants.ask(hal, "GET", f"/v1/jobs/{job_id}"))
        return [(response.status_code, response.text.replace(job_id, "ID")) for response in responses]

    assert [status for status, _ in answers_about(gils)] == [422, 422, 404]
    assert answers_about(gils) == answers_about("0123456789abcdef")
    assert tenants.status(gil, f"/v1/jobs/{gils}:events") == 404


def test_only_a_metrics_key_sees_the_series_of_jobs(tenants):
    full, scraper = tenants.key("ivy"), tenants.key(None, "metrics")
    job_id = tenants.submit(full, external(stop=ENDLESS))
    wait_until(lambda: job_id in tenants.ask(scraper, "GET", "/metrics").text)
    tenants.revoke(scraper)
    for key in (None, full, scraper):
        text = tenants.ask(key, "GET", "/metrics").text
        assert "evoserve_jobs{" in text
        assert "job_id" not in text
