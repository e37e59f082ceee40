"""The callback endpoint, and the signatures that it checks."""

import asyncio
import json
import math
import threading
import time

import httpx
import pytest

from evoserve import Endpoint
from evoserve.outcomes import Outcome
from evoserve.webhooks import signature, verify

# The test vector of the Standard Webhooks reference libraries.
SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
BODY = b'{"test": 2432232314}'
SIGNATURE = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
HEADERS = {"Webhook-Id": "msg_p5jXN8AQM9LWM0D4loKWxJek", "Webhook-Timestamp": "1614265330"}


def work(*values, **fields):
    evaluations = [{"id": f"j-{x}", "variables": {"x": x}, **fields} for x in values]
    return json.dumps({"job_id": "j", "evaluations": evaluations}).encode()


async def post(app, body, secret=SECRET, age=0, method="POST", **changes):
    timestamp = str(int(time.time() - age))
    signed = signature(secret, "m", timestamp, body)
    headers = {"webhook-id": "m", "webhook-timestamp": timestamp, "webhook-signature": signed}
    headers |= {f"webhook-{name}": value for name, value in changes.items()}
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http:
        return await http.request(method, "http://endpoint.test/", content=body, headers=headers)


def invert(design, scale=1):
    return scale / design["x"]


async def invert_later(design, scale=1):
    await asyncio.sleep(0)
    return invert(design, scale)


def test_the_published_signature_is_accepted_also_among_others():
    assert signature(SECRET, *HEADERS.values(), BODY) == SIGNATURE
    headers = HEADERS | {"Webhook-Signature": f"v1a,b2xk v1,b2xk {SIGNATURE}"}
    verify(SECRET, headers, BODY, tolerance_seconds=math.inf)
    with pytest.raises(ValueError, match="no signature matches"):
        verify(SECRET, headers, BODY + b" ", tolerance_seconds=math.inf)


@pytest.mark.parametrize("fn", [invert, invert_later])
def test_an_exception_fails_one_design_of_a_batch(fn):
    response = asyncio.run(post(Endpoint(fn, secret=SECRET), work(2, 0, 4, params={"scale": 8})))
    assert response.json()["results"] == [
        {"id": "j-2", "outputs": {"cost": 4}},
        {"id": "j-0", "error": "ZeroDivisionError: division by zero"},
        {"id": "j-4", "outputs": {"cost": 2}},
    ]


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"secret": "other"}, 401, "no signature matches"),
        ({"signature": ""}, 401, "missing"),
        ({"signature": b"v1,\xff"}, 401, "no signature matches"),
        ({"timestamp": "soon"}, 401, "whole seconds"),
        ({"age": 400}, 401, "clock"),
        ({"age": -400}, 401, "clock"),
        ({"body": work(*range(100))}, 413, "larger than 1000"),
        ({"body": b'{"job_id": "j"}'}, 400, "evaluations"),
        ({"body": b"\xff"}, 400, "JSON"),
        ({"method": "GET"}, 405, "POST"),
    ],
)
def test_a_bad_request_runs_nothing(changes, status, cause):
    calls = []
    app = Endpoint(calls.append, secret=SECRET, max_body_bytes=1000)
    response = asyncio.run(post(app, **{"body": work(1)} | changes))
    assert (response.status_code, calls) == (status, [])
    assert cause in response.json()["detail"]


def test_only_an_explicit_none_turns_signatures_off():
    with pytest.raises(ValueError, match="secret is empty"):
        Endpoint(invert, secret="")
    assert asyncio.run(post(Endpoint(invert, secret=None), work(1), signature="")).is_success


def test_a_retry_joins_the_run_of_a_request_that_broke_off():
    calls, started, may_end = [], threading.Event(), threading.Event()

    def slow(design):
        calls.append(design["x"])
        if design["x"] == 1:
            started.set()
            may_end.wait(60)
        return design["x"]

    async def scenario():
        app = Endpoint(slow, secret=SECRET, remember=1)
        first = asyncio.create_task(post(app, work(1)))
        await asyncio.to_thread(started.wait)
        first.cancel()
        retry = asyncio.create_task(post(app, work(1)))
        for x in (2, 2, 3, 2):  # answered meanwhile, and remembered one at a time
            await post(app, work(x))
        may_end.set()
        return (await retry).json()["results"]

    assert asyncio.run(scenario()) == [{"id": "j-1", "outputs": {"cost": 1}}]
    assert calls == [1, 2, 3, 2]


def test_a_jobs_retry_runs_again_and_reports_its_source():
    hosts = iter("ab")
    app = Endpoint(lambda design: Outcome({"cost": 1}, source={"host": next(hosts)}), secret=SECRET)

    async def scenario():
        return [(await post(app, work(1, id=name, number=0))).json()["results"] for name in ("j-0", "j-r1")]

    assert [entry["source"] for [entry] in asyncio.run(scenario())] == [{"host": "a"}, {"host": "b"}]
