"""No generated request gets a 500. `FUZZ_SCALE=20 FUZZ_SEED=7` makes a longer run, on other cases."""

import os
from collections import defaultdict

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode

from tests.endpoint import Endpoint, results_for
from tests.service.definitions import external, formula, plugin
from tests.service.near_misses import near_misses
from tests.stack import Server

SCALE = int(os.environ.get("FUZZ_SCALE", "1"))
SEED = int(os.environ.get("FUZZ_SEED", "1"))
READINGS = [
    "",
    "/insights",
    *(f"/{part}?format={form}" for part in ("front", "history", "evaluations") for form in ("json", "csv")),
]

pytestmark = pytest.mark.timeout(120 * SCALE)


def for_examples(strategy, count, check):
    limits = settings(
        max_examples=count * SCALE,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    seed(SEED)(limits(given(strategy)(check)))()


def kept_at_home(body, url):
    """The body with every URL in it replaced, so that no generated job makes the server call out."""
    if isinstance(body, dict):
        return {key: url if key == "url" else kept_at_home(value, url) for key, value in body.items()}
    if isinstance(body, bytes | str) and "url" in str(body):  # It might be read as JSON.
        return ""
    return [kept_at_home(item, url) for item in body] if isinstance(body, list) else body


@pytest.fixture(scope="module")
def endpoint():
    with Endpoint(lambda request: results_for(request, lambda _: {"cost": 1, "gain": 2})) as running:
        yield running


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("fuzzed"), plugins="", workers=1, max_population_values=20_000
    ) as server:
        yield server
        assert "Traceback" not in server.log


def half_answered(server):
    job_id = server.submit(external(evaluator={"name": "rig"}, constraints=["stress <= 1"]))
    first, second, *_ = server.post(job_id, "/leases", {"max": 4, "wait": 60})["evaluations"]
    results = [{"id": first["id"], "outputs": {"cost": 1, "stress": 0}}, {"id": second["id"], "error": "no"}]
    server.post(job_id, "/results", {"results": results})
    return job_id


def is_long_wait(value):
    try:
        return float(value[-1] if isinstance(value, list) else value) > 0.01
    except (TypeError, ValueError, IndexError, OverflowError):
        return False


class Sender:
    """Sends cases, most of them about things that exist, and notes the statuses of each operation."""

    def __init__(self, server, session, callback_url):
        self._server, self._session, self._callback_url = server, session, callback_url
        self._jobs = [half_answered(server), *map(server.submit, (plugin("bnh", 99), formula(budget=99)))]
        for job_id in self._jobs[1:]:
            server.finish(job_id)
        self._scope = server.http.get("/v1/cache").json()["evaluators"][0]["id"]
        self.statuses = defaultdict(list)

    def send(self, case):
        assert case.body == kept_at_home(case.body, self._callback_url)
        statuses = self.statuses[case.operation.label]
        real = {"id": self._jobs[len(statuses) % 3], "evaluator_id": self._scope, "number": 0}
        if len(statuses) % 7 < 6:
            case.path_parameters = {name: real[name] for name in real if f"{{{name}}}" in case.path}
        for holder in (case.query, case.body):
            if isinstance(holder, dict) and is_long_wait(holder.get("wait")):
                holder["wait"] = 0.01
        request = case.as_transport_kwargs(base_url=self._server.url)
        with self._session.request(**request, stream=True, timeout=60, allow_redirects=False) as response:
            endless = response.headers.get("content-type", "").startswith("text/event-stream")
            text = "" if endless else response.text
        assert response.status_code < 500, (request, text)
        statuses.append(response.status_code)
        if response.status_code == 201:
            self._server.http.delete(response.headers["location"])


PLAINEST = {"{number}": {"error": "void"}, "designs": {"designs": [{"variables": {"x": 0.5}}]}}


def harm(operation):
    """What ends a job or removes its results must come last."""
    return operation.method.upper() == "DELETE", operation.path.endswith("cancel")


def test_no_request_drawn_from_the_schema_gets_a_server_error(target, endpoint):
    schema = schemathesis.openapi.from_dict(target.http.get("/openapi.json").json())

    @schema.hook
    def map_case(_context, case):
        case.body = kept_at_home(case.body, endpoint.url)
        return case

    operations = sorted((result.ok() for result in schema.get_all_operations()), key=harm)
    with requests.Session() as session:
        session.trust_env = False
        sender = Sender(target, session, endpoint.url)
        for operation in operations:
            if "{id}" in operation.path and operation.method.upper() != "GET" and not any(harm(operation)):
                body = PLAINEST.get(operation.path.rpartition("/")[2], {})
                for _ in range(3):  # The plainest request, on each job.
                    sender.send(operation.Case(body=body, media_type="application/json"))
            for_examples(operation.as_strategy(), 6, lambda case: sender.send(case))
            if list(operation.query) or list(operation.body):
                negative = operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)
                for_examples(negative, 3, lambda case: sender.send(case))
    assert sender.statuses.keys() == {operation.label for operation in operations}
    assert not [label for label, seen in sender.statuses.items() if "{id}" in label and min(seen) >= 300]


def test_a_nearly_valid_job_is_refused_or_runs_and_can_be_read(target, endpoint):
    statuses = []

    def submit(job):
        response = target.http.post("/v1/jobs", json=kept_at_home(job, endpoint.url))
        statuses.append(response.status_code)
        assert response.status_code in (201, 422), response.text
        if response.status_code == 201:
            place = response.headers["location"]
            target.http.get(place, params={"wait": 0 if job["evaluator"]["type"] == "external" else 2})
            for reading in READINGS:
                assert target.http.get(place + reading).status_code == 200, reading
            target.http.delete(place)

    for_examples(near_misses(endpoint.url), 40, submit)
    assert min(statuses.count(201), statuses.count(422)) > len(statuses) / 10
