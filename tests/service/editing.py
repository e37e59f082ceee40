"""What the tests of edits share."""

import uuid

from tests.service.definitions import read_events
from tests.service.test_pull import answer, lease


def study(budget=40, **fields):
    return {
        "variables": [{"name": "x", "low": 0, "high": 10}, {"name": "y", "low": 0, "high": 10}],
        "evaluator": {"type": "external"},
        "stop": {"max_evaluations": budget},
        "seed": 1,
    } | fields


def named(**fields):
    """An evaluator with a part of the shared cache of its own."""
    return {"type": "external", "name": uuid.uuid4().hex, **fields}


def bowl(design):
    return {"cost": 100 + (design["x"] - 3) ** 2 + (design["y"] - 4) ** 2, "mass": design["x"] + design["y"]}


def work(server, job_id, count=10**9, simulate=bowl):
    """Evaluates this many designs, or until the job ends, and returns them."""
    done = []
    while len(done) < count and (leased := lease(server, job_id, min(count - len(done), 100))):
        answer(server, job_id, leased, simulate)
        done += leased
    return done


def designs(done):
    return [tuple(entry["variables"].items()) for entry in done]


def shown(server, job_id):
    """The job, once it shows its edits."""
    return server.await_job(job_id, lambda job: not job["updating"])


def correct(server, job_id, number, **body):
    return server.http.put(f"/v1/jobs/{job_id}/evaluations/{number}", json=body).raise_for_status().json()


def patch(server, job_id, **fields):
    return server.http.patch(f"/v1/jobs/{job_id}", json=fields).raise_for_status().json()


def evaluations(server, job_id):
    """By number, given ones too."""
    return {row["number"]: row for row in server.get(job_id, "/evaluations", include="given")["evaluations"]}


def events(server, job_id):
    """Of an ended job, as (type, data)."""
    with server.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
        return [(kind, data) for _, kind, data in read_events(stream.iter_lines())]
