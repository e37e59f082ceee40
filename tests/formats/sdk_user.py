"""A user's script, written for the first release's SDK: `python sdk_user.py URL`."""

import asyncio
import csv
import io
import socket
import sys
import threading
import uuid

import uvicorn

import evoserve
from evoserve import (
    AsyncClient,
    Client,
    Endpoint,
    ExpressionEvaluator,
    JobDefinition,
    RealVariable,
    StopRules,
)
from evoserve.errors import ConflictError, InvalidRequestError, NotFoundError

X = {"name": "x", "low": 0, "high": 10}


def bowl(design):
    return {"cost": (design["x"] - 3) ** 2}


def paid(budget, **evaluator):
    evaluator = {"type": "external"} | evaluator
    return {"variables": [X], "evaluator": evaluator, "stop": {"max_evaluations": budget}, "parallelism": 4}


def refusal(kind, call, *arguments):
    try:
        call(*arguments)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def a_formula(client):
    definition = JobDefinition(
        variables=[RealVariable(**X)],
        evaluator=ExpressionEvaluator(outputs={"cost": "(x - 2)^2"}),
        stop=StopRules(max_evaluations=600),
        tags=[tag := uuid.uuid4().hex],
    )
    assert client.validate(definition)
    job = client.submit(definition)
    events = list(job.events())
    assert (events[-1].type, events[-1].data.status) == ("status", "succeeded")
    assert [event.id for event in job.events(after=events[-2].id)] == [events[-1].id]
    assert abs(job.result().best.variables["x"] - 2) < 0.01
    assert job.history()[-1].evaluations == 600
    assert [listed.id for listed in client.jobs(status="succeeded", tag=tag)] == [job.id]
    job.resume({"max_evaluations": 700})
    assert job.result().evaluations == 700
    job.delete()
    assert refusal(NotFoundError, job.get).status == 404


def a_front(client):
    evaluator = {"type": "expression", "outputs": {"near": "x^2", "far": "(x - 2)^2"}}
    job = client.submit(
        paid(200, **evaluator) | {"objectives": ["near", "far"], "constraints": ["near <= 3"]}
    )
    assert job.result().best.feasible
    assert len(job.front().points) > len(job.front(limit=3).points) == 3
    assert job.pick(weights={"near": 1, "far": 2}, limits={"near": 1}).outputs["near"] <= 1
    assert job.insights().margins[0].satisfied
    for table, column in {"front": "near", "history": "generation", "evaluations": "x"}.items():
        assert next(csv.DictReader(io.StringIO(job.csv(table))))[column]


def ask_and_tell(client):
    job = client.submit(paid(12) | {"initial": [{"variables": {"x": 3.0}, "outputs": {"cost": -1}}]})
    first, second, *others = job.ask(max=4, wait=60).evaluations
    assert job.heartbeat([first, second]).lost == []
    job.release(others)
    assert job.tell(first, error="the mesh failed").accepted == 1
    assert job.pause().status == "paused"
    assert job.tell(second, bowl(second.variables)).accepted == 1
    assert job.tell(second, 0).repeated == 1
    assert job.resume().status in ("queued", "running")
    results = {}
    while not (work := job.ask(max=4, wait=60, results=results)).ended:
        results = {assignment.id: bowl(assignment.variables) for assignment in work.evaluations}
    ended = job.result()
    assert (ended.evaluations, ended.failed_evaluations, ended.best.outputs["cost"]) == (12, 1, -1)
    assert [evaluation.number for evaluation in job.evaluations()] == list(range(12))
    assert job.insights().failures[0].message == "the mesh failed"
    assert refusal(ConflictError, job.pause).status == 409


def evaluate_and_the_cache(client):
    definition = paid(12, name=(name := uuid.uuid4().hex)) | {"seed": 1}
    assert client.submit(definition).evaluate(bowl, workers=2).objective_calls == 12
    assert client.submit(definition).result().cache_hits == 12
    [scope] = (scope for scope in client.cache().evaluators if scope.evaluator.get("name") == name)
    assert len(list(client.cache_entries(scope.id))) == client.clear_cache(scope.id) == 12


def minimize(client):
    result = client.minimize(
        lambda x: sum((x - 1) ** 2), [(-5, 5)] * 2, max_evaluations=40, workers=4, seed=1
    )
    assert (result.success, result.nfev, result.fun < 1) == (True, 40, True)


def a_callback(client):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(Endpoint(bowl, secret="hush"), log_level="error"))
        threading.Thread(target=server.run, args=([listener],), daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        definition = paid(8, type="callback", url=url, secret="hush", batch_size=2, version=uuid.uuid4().hex)
        ended = client.submit(definition).result()
        assert (ended.objective_calls, ended.failed_evaluations) == (8, 0)


def the_catalog(client):
    assert "auto" in [algorithm.name for algorithm in client.algorithms()]
    assert "welded_beam" in [plugin.name for plugin in client.plugins()]
    assert client.status().workers
    assert client.whoami().owner
    assert "evaluator" in client.schema()["properties"]
    assert refusal(InvalidRequestError, client.submit, paid(0)).errors[0].path == "stop.max_evaluations"


def asynchronously(_client):
    async def cancel():
        async with AsyncClient(sys.argv[1]) as client:
            job = await client.submit(paid(4))
            await job.cancel()
            return await job.result()

    assert asyncio.run(cancel()).status == "cancelled"


if __name__ == "__main__":
    print(evoserve.__file__)
    with Client(sys.argv[1]) as connected:
        for use in (
            a_formula,
            a_front,
            ask_and_tell,
            evaluate_and_the_cache,
            minimize,
            a_callback,
            the_catalog,
            asynchronously,
        ):
            use(connected)
            print(use.__name__)
