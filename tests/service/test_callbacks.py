"""Callback jobs against endpoints that work, stumble and go away."""

import base64
import hashlib
import hmac
import itertools
import json
import random
import threading
import time
from collections import Counter

import pytest

from tests.endpoint import Endpoint, Reply, parabola, results_for
from tests.service.definitions import answer_of
from tests.stack import wait_until


def sent(endpoint):
    """How often each evaluation id was sent."""
    return Counter(entry["id"] for request in endpoint.requests for entry in request.evaluations)


def errors(server, job):
    evaluations = server.get(job["id"], "/evaluations")["evaluations"]
    return {entry["variables"]["x"]: entry["error"] for entry in evaluations if entry["error"]}


def test_the_same_job_again_makes_no_call_and_gives_the_same_answer(server):
    with Endpoint() as endpoint:
        first, again = server.solve(endpoint.job(63)), server.solve(endpoint.job(63))
    assert len({design["x"] for design in endpoint.designs}) == len(endpoint.designs) == 63
    assert [(job["objective_calls"], job["cache_hits"]) for job in (first, again)] == [(63, 0), (0, 63)]
    assert answer_of(server, again["id"]) == answer_of(server, first["id"])
    assert len({request.client_port for request in endpoint.requests}) < 20, "connections are reused"


def test_concurrency_and_the_order_of_results_leave_the_answer_alone(server):
    busy, peaks, lock = [0], [], threading.Lock()

    def slowly(request):
        with lock:
            busy[0] += 1
            peaks.append(busy[0])
        time.sleep(random.uniform(0, 0.03))
        with lock:
            busy[0] -= 1
        return results_for(request)

    answers = []
    with Endpoint(slowly) as endpoint:
        for concurrency in (1, 8):
            job = server.solve(endpoint.job(evaluator={"concurrency": concurrency}, cache="job"))
            answers.append(answer_of(server, job["id"]))
            assert min(2, concurrency) <= max(peaks) <= concurrency
    assert answers[0] == answers[1]


@pytest.mark.parametrize(
    "form",
    [
        lambda request: request.x,
        lambda request: {"cost": request.x, "error": 0.5, "note": "fine"},
        lambda request: {"id": request.evaluations[0]["id"], "outputs": {"cost": request.x}},
    ],
)
def test_a_single_design_may_get_a_bare_answer(server, form):
    with Endpoint(form) as endpoint:
        job = server.solve(endpoint.job(10))
    assert job["best"]["outputs"]["cost"] == min(design["x"] for design in endpoint.designs)


def test_requests_are_signed_and_secrets_stay_out_of_answers(server):
    key = b"a key of some length"
    evaluator = {
        "secret": "whsec_" + base64.b64encode(key).decode(),
        "headers": {"Authorization": "Bearer hush-hush"},
    }
    with Endpoint(lambda request: Reply(422, request.headers) if request.x > 0.7 else request.x) as endpoint:
        job = server.solve(endpoint.job(10, evaluator))
    for request in endpoint.requests:
        headers = request.headers
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + request.body
        assert (
            headers["webhook-signature"]
            == "v1," + base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()
        )
        assert headers["authorization"] == "Bearer hush-hush"
    shown = "".join(
        server.http.get(f"/v1/jobs/{job['id']}{part}").text for part in ("", "/events", "/evaluations")
    )
    assert job["failed_evaluations"]
    assert "hush-hush" not in shown
    assert evaluator["secret"] not in shown


@pytest.mark.parametrize(
    "mangle",
    [
        lambda results: {"results": results[:1]},
        lambda results: {"results": [*reversed(results), *({**r, "outputs": {"cost": -1}} for r in results)]},
        lambda results: {"results": [None, {"id": 7}, {"id": "other-1", "outputs": {}}, *results]},
        lambda results: json.dumps({"results": results}).encode()[: -12 if len(results) > 1 else None],
    ],
    ids=["partial", "reordered and doubled", "malformed entries", "cut off"],
)
def test_a_mangled_reply_loses_no_good_result(server, mangle):
    with Endpoint(lambda request: mangle(results_for(request)["results"])) as endpoint:
        job = server.solve(endpoint.job(20, {"batch_size": 5}))
    assert max(len(request.evaluations) for request in endpoint.requests) == 5
    assert sent(endpoint)[endpoint.requests[0].evaluations[0]["id"]] == 1
    evaluations = server.get(job["id"], "/evaluations")["evaluations"]
    assert [entry["outputs"] for entry in evaluations] == [
        parabola(entry["variables"]) for entry in evaluations
    ]


def test_a_design_that_spoils_its_batch_fails_alone(server):
    def answer(request):
        return (
            Reply(500)
            if any(e["variables"]["x"] > 0.9 for e in request.evaluations)
            else results_for(request)
        )

    with Endpoint(answer) as endpoint:
        job = server.solve(endpoint.job(20, {"batch_size": 5, "retries": 0}))
    assert (
        errors(server, job).keys()
        == {design["x"] for design in endpoint.designs if design["x"] > 0.9}
        != set()
    )


@pytest.mark.parametrize(
    "stumble", [Reply(500), Reply(200, b"<html>"), None], ids=["500", "not JSON", "hang-up"]
)
def test_a_retry_keeps_the_evaluations_id(server, stumble):
    with Endpoint(lambda r: stumble if sent(endpoint)[r.evaluations[0]["id"]] == 1 else r.x) as endpoint:
        job = server.solve(endpoint.job(10))
    assert (job["failed_evaluations"], job["objective_calls"]) == (0, 10)
    assert list(sent(endpoint).values()) == [2] * 10


def test_unusable_results_fail_and_are_not_shared(server):
    faults = itertools.cycle(
        [b"NaN", b'{"cost": Infinity}', {"other": 1}, {"cost": "high"}, {"error": "no mesh"}]
    )
    with Endpoint(lambda request: next(faults) if request.x > 0.5 else request.x) as endpoint:
        job = server.solve(endpoint.job(10))
        assert job["failed_evaluations"] == len(errors(server, job)) == 5
        endpoint.answer = results_for
        again = server.solve(endpoint.job(10))
    assert (again["objective_calls"], again["cache_hits"], again["failed_evaluations"]) == (5, 5, 0)


def test_a_design_that_hangs_fails_alone(server):
    with Endpoint(lambda request: endpoint.closing.wait() if request.x > 0.9 else request.x) as endpoint:
        job = server.solve(endpoint.job(20, {"timeout_seconds": 1, "retries": 1}))
    hung = {design["x"] for design in endpoint.designs if design["x"] > 0.9}
    assert errors(server, job) == dict.fromkeys(hung, "timed out: no result from the endpoint in 1 s") != {}


def test_an_oversized_reply_fails_its_design(server):
    with Endpoint(lambda request: b"1" + b" " * 2**25 if request.x > 0.9 else request.x) as endpoint:
        job = server.solve(endpoint.job(10, {"retries": 0}))
    assert ["larger than" in error for error in errors(server, job).values()] == [True]


def test_a_job_whose_evaluator_only_fails_ends_early_and_can_be_resumed(server):
    with Endpoint(lambda request: {"error": "no licence"}) as endpoint:
        job = server.solve(endpoint.job(1000), "failed")
        assert "no licence" in job["error"]
        assert len(endpoint.requests) <= 30
        endpoint.answer = results_for
        server.post(job["id"], "/resume", {"stop": {"max_evaluations": 60}})
        assert server.finish(job["id"])["best"]["feasible"]


def test_a_misspelt_name_in_a_constraint_fails_the_job_and_costs_nothing_more(server):
    with Endpoint() as endpoint:
        job = server.solve(endpoint.job(10, constraints=["hieght >= 0.5"]), "failed")
        assert "did you mean 'height'" in job["error"]
        assert server.solve(endpoint.job(10, constraints=["height >= 0.5"]))["objective_calls"] == 0


def test_a_job_waits_for_an_endpoint_that_is_not_up_yet(server):
    with Endpoint(listening=False) as endpoint:
        job_id = server.submit(endpoint.job(20, {"retries": 0}))
        waiting = server.await_job(job_id, lambda job: job["waiting"])
        assert "cannot connect" in waiting["waiting"]
        assert (waiting["status"], waiting["evaluations"]) == ("running", 0)
        endpoint.listen()
        job = server.finish(job_id)
    assert (job["failed_evaluations"], job["waiting"], len(endpoint.requests)) == (0, None, 20)


@pytest.mark.parametrize("status", [503, 500, 404])
def test_an_outage_burns_no_budget_and_leaves_the_answer_alone(server, status):
    def answer(request):
        return results_for(request) if len(endpoint.requests) <= 10 else Reply(status)

    with Endpoint(answer) as endpoint:
        job_id = server.submit(endpoint.job(30, {"retries": 1}))
        assert str(status) in server.await_job(job_id, lambda job: job["waiting"])["waiting"]
        refused = len(endpoint.requests)
        wait_until(lambda: len(endpoint.requests) > refused)
        assert server.get(job_id)["evaluations"] == 10
        endpoint.answer = results_for
        server.finish(job_id)
        undisturbed = server.solve(endpoint.job(30, cache="job"))
    assert answer_of(server, job_id) == answer_of(server, undisturbed["id"])


def test_retry_after_holds_even_if_another_request_succeeds(server):
    times = []

    def answer(request):
        if not request.evaluations[0]["id"].endswith("-0"):
            wait_until(lambda: server.get(request.work["job_id"])["waiting"])
            return request.x
        times.append(time.monotonic())
        return request.x if len(times) > 1 else Reply(429, headers={"Retry-After": 1})

    with Endpoint(answer) as endpoint:
        server.solve(endpoint.job(2, {"concurrency": 2}))
    assert times[1] - times[0] >= 0.99


def test_results_may_be_posted_after_a_202(server):
    with Endpoint(lambda request: Reply(202)) as endpoint:
        job_id = server.submit(endpoint.job(12, {"batch_size": 2, "concurrency": 2}))
        for index in range(6):
            wait_until(lambda index=index: len(endpoint.requests) > index)
            assert len(endpoint.requests) <= index + 2
            assert server.post(job_id, "/results", results_for(endpoint.requests[index]))["accepted"] == 2
        assert server.finish(job_id)["objective_calls"] == len(endpoint.designs) == 12


def test_a_202_without_a_result_is_retried_and_then_fails(server):
    with Endpoint(lambda request: Reply(202) if request.x > 0.9 else request.x) as endpoint:
        job = server.solve(endpoint.job(10, {"timeout_seconds": 0.3, "retries": 1}))
    assert ["posted no result" in error for error in errors(server, job).values()] == [True]
    assert len(endpoint.requests) == 11


def test_an_evaluation_far_longer_than_every_lease_runs_once(server):
    with Endpoint(lambda request: time.sleep(7) or request.x) as endpoint:
        assert server.solve(endpoint.job(1))["failed_evaluations"] == 0
    assert len(endpoint.requests) == 1


def test_many_designs_that_hang_together_are_not_taken_for_an_outage(server):
    with Endpoint(lambda request: endpoint.closing.wait() if request.x > 0.4 else request.x) as endpoint:
        evaluator = {"timeout_seconds": 1, "retries": 0, "concurrency": 20}
        job = server.solve(endpoint.job(20, evaluator, algorithm={"name": "ga", "population_size": 20}))
    assert job["failed_evaluations"] == 12


def test_a_proxys_outage_does_not_fail_the_last_design_of_a_generation(server):
    with Endpoint(lambda request: Reply(502) if len(endpoint.requests) >= 10 else request.x) as endpoint:
        job_id = server.submit(endpoint.job(10, {"concurrency": 1, "retries": 0}))
        server.await_job(job_id, lambda job: job["waiting"])
        endpoint.answer = results_for
        assert server.finish(job_id)["failed_evaluations"] == 0


def test_a_design_that_alone_gets_a_404_fails(server):
    with Endpoint(
        lambda request: Reply(404) if request.x == endpoint.requests[0].x else request.x
    ) as endpoint:
        assert server.solve(endpoint.job(10, {"concurrency": 1}))["failed_evaluations"] == 1
