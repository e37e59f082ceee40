"""Markers are planted wherever a secret can be given, and looked for wherever the server speaks."""

import base64
import json
from contextlib import closing

import pytest
import redis

from evoserve_service.settings import read_settings
from evoserve_store import Store, StoreError
from tests.endpoint import Endpoint, Reply, results_for
from tests.stack import Server, wait_until

MARKER = "mARK3r"
PARTS = ("", "/events", "/evaluations", "/evaluations?format=csv", "/insights", "/front", "/history")


def test_no_secret_appears_in_answers_events_logs_or_metrics(tmp_path, valkey):
    password = f"{MARKER}OfTheStore"
    with redis.from_url(valkey.url) as store:
        store.config_set("requirepass", password)
    with (
        Endpoint() as endpoint,
        Server(
            tmp_path, redis_url=valkey.url.replace("//", f"//:{password}@", 1), log_level="debug"
        ) as server,
    ):
        secrets = {
            "url": f"{endpoint.url}/{MARKER}InThePath01?token={MARKER}%2FInTheQuery",
            "secret": "whsec_" + base64.b64encode(f"{MARKER}ThatSigns".encode()).decode(),
            "headers": {"Authorization": f"Bearer {MARKER}InAHeader", "Cookie": f"a=1; b={MARKER}InACookie"},
        }
        echo = json.dumps([secrets, f"{MARKER}/InTheQuery", f"{MARKER}InACookie", f"{MARKER}ThatSigns"])
        troubles = [Reply(status, echo.encode()) for status in (503, 500, 422)]
        troubles += [None, {"error": echo}, {"cost": 0, "request": echo}]
        endpoint.answer = lambda request: troubles.pop(0) if troubles else request.x
        job = server.solve(endpoint.job(10, secrets | {"concurrency": 1}))
        assert job["failed_evaluations"] >= 2
        assert endpoint.requests[0].headers["authorization"] == secrets["headers"]["Authorization"]

        paths = [f"/v1/jobs/{job['id']}{part}" for part in PARTS]
        paths += ["/v1/jobs", "/v1/cache", "/v1/status", "/metrics"]
        said = {path: server.http.get(path).raise_for_status().text for path in paths}
        for status, change in (
            (200, {}),
            (422, {"retries": -1}),
            (422, {"url": endpoint.url.replace("//", f"//me:{MARKER}@")}),
            (422, {"url": endpoint.url.rpartition("/")[0] + MARKER}),  # in the port
            (422, {"headers": {f"Authorization: Bearer {MARKER}": None}}),
            (422, {"headers": {"Authorization": f"{MARKER}\n"}}),
            (422, {"secret": f"whsec_{MARKER}!"}),
        ):
            answer = server.http.post("/v1/jobs/validate", json=endpoint.job(10, secrets | change))
            assert answer.status_code == status
            said[str(change)] = answer.text
    said["log"] = server.log
    assert "[redacted]" in said["log"]
    assert [place for place, text in said.items() if MARKER in text or secrets["secret"][6:] in text] == []


def test_nor_does_one_in_results_that_are_posted_after_a_202(server):
    token = f"Bearer {MARKER}InAHeader"
    with Endpoint(lambda request: Reply(202)) as endpoint:
        job_id = server.submit(endpoint.job(2, {"batch_size": 2, "headers": {"Authorization": token}}))
        failed, done = results_for(wait_until(lambda: endpoint.requests)[0])["results"]
        results = [
            {"id": failed["id"], "error": f"refused {token}"},
            {"id": done["id"], "outputs": {"cost": 1, "request": token}},
        ]
        server.post(job_id, "/results", {"results": results})
        server.finish(job_id)
    evaluations = server.get(job_id, "/evaluations")["evaluations"]
    assert {row.get("error") or row["outputs"]["request"] for row in evaluations} == {
        "refused [redacted]",
        "[redacted]",
    }


def test_urls_that_differ_only_in_a_hidden_part_share_no_results(server):
    with Endpoint() as endpoint:
        jobs = [server.solve(endpoint.job(10, {"url": f"{endpoint.url}?mesh={size}"})) for size in (1, 2, 1)]
    assert [job["cache_hits"] for job in jobs] == [0, 0, 10]


def test_a_redis_url_that_cannot_be_read_is_not_quoted():
    with pytest.raises(StoreError) as error, closing(Store(f"redis://:{MARKER}/x@127.0.0.1")):
        pass
    assert MARKER not in str(error.value)


def test_a_bad_allow_list_stops_the_start():
    with pytest.raises(RuntimeError, match=r"EVOSERVE_CALLBACK_ALLOW.*'10.0.0.0/33' should be a network"):
        read_settings(callback_allow="10.0.0.0/33")
