import asyncio
import csv
import io
import subprocess
import sys
import uuid
from contextlib import closing

import numpy as np
import pytest

from evoserve import AsyncClient, Client, errors
from evoserve.models import ExpressionEvaluator, Job, JobDefinition, RealVariable, StopRules
from tests.client.samples import endless, failing, job_document, parabola, trade_off


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def test_importing_the_package_loads_no_library():
    code = "import sys, evoserve; print(*{'httpx', 'pydantic', 'typer', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_a_dict_a_model_and_numpy_values_give_the_same_answer(client):
    model = JobDefinition(
        variables=[RealVariable(name="x", low=-5, high=5)],
        evaluator=ExpressionEvaluator(outputs={"cost": "(x - 2)^2"}),
        stop=StopRules(max_evaluations=1000),
        seed=1,
    )
    with_numpy = parabola(variables=({"name": "x", "low": np.float32(-5), "high": np.int64(5)},))
    first, *others = (client.submit(form).result().best for form in (parabola(), model, with_numpy))
    assert first.variables["x"] == pytest.approx(2, abs=0.01)
    assert others == [first, first]


def test_the_asynchronous_client_agrees_with_the_blocking_one_inside_its_loop(server, client):
    async def solve():
        async with AsyncClient(server.url) as other:
            job = await other.submit(parabola())
            events = [event async for event in job.events()]
            assert events == list(client.job(job.id).events())
            assert await job.result() == client.job(job.id).result()
            return events[-1]

    assert asyncio.run(solve()).data.status == "succeeded"


def test_events_can_start_after_an_id(client):
    job = client.submit(parabola())
    first, *rest = job.events()
    assert (rest[-1].type, rest[-1].data.best) == ("status", job.get().best)
    assert list(job.events(after=first.id)) == rest
    assert list(job.events(after=rest[-1].id)) == []


def test_one_key_makes_one_job(client):
    key = uuid.uuid4().hex
    assert len({client.submit(parabola(), idempotency_key=key).id for _ in range(2)}) == 1


def test_a_failed_job_raises_with_the_job(client):
    with pytest.raises(errors.JobFailedError) as raised:
        client.submit(failing()).result()
    assert raised.value.job.status == "failed"
    assert raised.value.job.error in str(raised.value)


def test_a_job_is_paused_resumed_cancelled_and_deleted(client):
    job = client.submit(endless())
    with closing(job.events()) as events:
        next(event for event in events if event.data.evaluations)
    assert job.pause().status == "paused"
    with pytest.raises(errors.WaitTimeoutError, match="is still paused"):
        job.result(timeout=0.1)
    assert job.resume().status in ("queued", "running")
    job.cancel()
    assert job.result().status == "cancelled"
    with pytest.raises(errors.ConflictError):
        job.pause()
    job.delete()
    with pytest.raises(errors.NotFoundError):
        job.get()


def test_an_ended_job_is_extended(client):
    job = client.submit(trade_off())
    job.result()
    job.resume({"max_evaluations": 2500})
    assert list(job.events())[-1].data.evaluations == job.result().evaluations == 2500


def test_the_tables_of_a_job(client):
    job = client.submit(trade_off())
    job.result()
    assert len(job.front(limit=3).points) == len(list(csv.DictReader(io.StringIO(job.csv("front", 3))))) == 3
    assert job.history()[-1].evaluations == 2000
    evaluations = list(job.evaluations())
    assert len(evaluations) > 40
    assert list(job.evaluations(page_size=40)) == evaluations


def test_jobs_are_filtered_and_paged_newest_first(client):
    tag = f"a&b {uuid.uuid4()}"
    ids = [client.submit(parabola(tags=[tag])).result().id for _ in range(3)]
    assert [job.id for job in client.jobs("succeeded", tag, page_size=2)] == ids[::-1]
    assert list(client.jobs("failed", tag)) == []


def test_validation_fills_in_defaults_or_names_the_field(client):
    assert client.validate(parabola())["objectives"][0]["name"] == "cost"
    with pytest.raises(errors.InvalidRequestError) as raised:
        client.validate(parabola(variables=[{"name": "x", "low": 2, "high": 1}]))
    assert [fault.path for fault in raised.value.errors] == ["variables[0].low"]


def test_the_catalog(client):
    assert "nsga2" in [algorithm.name for algorithm in client.algorithms()]
    assert "welded_beam" in [plugin.name for plugin in client.plugins()]


@pytest.mark.parametrize("method", ["submit", "validate"])
def test_a_file_name_in_place_of_a_job_is_told_what_to_give(client, method, tmp_path):
    for name in ("job.yaml", tmp_path / "job.yaml"):
        with pytest.raises(
            errors.InvalidRequestError, match=r"dict or a JobDefinition.*evoserve submit FILE"
        ):
            getattr(client, method)(name)
    with pytest.raises(errors.InvalidRequestError, match=r"dict or a JobDefinition, not list$"):
        getattr(client, method)([parabola()])


def test_an_address_from_the_dashboard_names_its_server(server, client):
    job = client.submit(parabola())
    with Client(f"{server.url}/#/jobs/{job.id}") as other:
        assert (other.url, other.job(job.id).get().id) == (server.url, job.id)


def test_a_job_in_place_of_its_id_is_told_what_to_give(client):
    with pytest.raises(TypeError, match="a job's id is text, not Job; give its `id`"):
        client.job(client.submit(parabola()).get())


def test_a_timeout_says_what_the_job_waits_for():
    job = Job.model_validate(job_document(waiting="the endpoint answered 401"))
    assert (
        str(errors.WaitTimeoutError(job)) == "job j1 is still running, and waits: the endpoint answered 401"
    )
