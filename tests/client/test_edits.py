"""Editing a job through the SDK."""

import asyncio

import numpy as np
import pytest

from evoserve import AsyncClient, Client, InitialDesign, errors
from tests.client.proxy import proxy_to
from tests.service.editing import bowl, study
from tests.stack import wait_until

GIVEN = {"variables": {"x": 1, "y": 1}, "outputs": {"cost": 500}}


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def solved(client, **fields):
    job = client.submit(study(6, **fields))
    job.evaluate(bowl)
    return job


def test_the_result_shows_a_correction(client):
    job = solved(client)
    corrected = job.correct(np.int64(3), np.float32(72.5), note="a slipped point")
    assert (corrected.outputs, corrected.revisions[0].note) == ({"cost": 72.5}, "a slipped point")
    ended = job.result()
    assert (ended.best.outputs, ended.updating) == ({"cost": 72.5}, False)
    assert job.correct(3, error=OSError("disk full")).error == job.evaluation(3).error == "OSError: disk full"
    assert job.result().best.outputs["cost"] >= 100
    assert [change.evaluation for change in job.changes()] == [3, 3]
    reasons = [event.data.reason for event in job.events() if event.type == "edit"]
    assert reasons == ["corrected evaluation 3"] * 2


def test_a_wrong_call_is_refused_with_its_cause(client):
    job = solved(client)
    with pytest.raises(TypeError, match="either outputs or an error"):
        job.correct(0)
    with pytest.raises(TypeError, match="give its `number`"):
        job.retry(job.evaluation(0))
    with pytest.raises(TypeError, match="should be a list"):
        job.add_designs(GIVEN)
    with pytest.raises(ValueError, match="include_given is for"):
        job.csv("front", include_given=True)
    with pytest.raises(errors.InvalidRequestError, match="NaN"):
        job.correct(0, np.nan)
    with pytest.raises(errors.InvalidRequestError, match="unknown field 'seed'"):
        job.update(seed=2)
    for number in (-1, 6):
        with pytest.raises(errors.NotFoundError):
            job.evaluation(number)
    assert job.changes() == []


def test_a_retry_reopens_the_job_for_the_next_evaluator(client):
    job, seen = solved(client), []
    job.retry(2)
    ended = job.evaluate(lambda design: 1, on_result=lambda assignment, _: seen.append(assignment.number))
    assert (seen, ended.status, ended.evaluations, ended.best.outputs) == ([2], "succeeded", 6, {"cost": 1})


def test_an_evaluator_takes_the_retry_of_a_design_that_it_has_evaluated(client):
    job, seen = client.submit(study(6)), []

    def simulate(design):
        seen.append(design)
        if len(seen) == 3:
            wait_until(lambda: any(job.evaluations()))
            job.retry(0)
        return bowl(design)

    job.evaluate(simulate)
    assert (len(seen), seen.count(seen[0]), len(job.evaluation(0).revisions)) == (7, 2, 1)


def test_given_results_are_listed_on_request(client):
    job = solved(client, initial=[GIVEN])
    more = (InitialDesign(variables={"x": x, "y": 2}, outputs={"cost": 400}) for x in (2, 3))
    assert job.add_designs(more).given == [-2, -3]
    assert [row.number for row in job.evaluations(include_given=True, page_size=2)] == [*range(-3, 6)]
    frame = job.to_dataframe(include_given=True)
    assert list(frame.origin) == ["given"] * 3 + ["search"] * 6
    assert set(frame) >= {"source.holder", "source.host"}
    assert job.csv("evaluations", include_given=True).count(",given,") == 3
    assert "origin" not in job.to_dataframe()


def test_none_resets_a_field(client):
    job = solved(client, name="first", constraints=["mass <= 12"])
    updated = job.update(name=None, constraints=None, tags=("a",))
    assert (updated.name, updated.tags, updated.definition["constraints"]) == (None, ["a"], [])


def test_an_edit_whose_answer_is_lost_is_made_once(client, server):
    job = solved(client)
    with proxy_to(server.url) as proxy, Client(proxy.url) as unlucky:
        handle = unlucky.job(job.id)
        handle.state()
        for edit in (
            lambda: handle.add_designs([GIVEN]),
            lambda: handle.correct(0, 1),
            lambda: handle.update(name="again"),
            lambda: handle.retry(1),
        ):
            proxy.answers_to_lose = 1
            edit()
    assert [change.kind for change in job.changes()] == ["designs", "correction", "definition", "retry"]
    job.cancel()


def test_the_asynchronous_client_edits_too(client, server):
    async def edit(job_id):
        async with AsyncClient(server.url) as other:
            job = other.job(job_id)
            await job.add_designs([GIVEN])
            await job.correct(-1, 5)
            await job.update(name="edited")
            assert (len(await job.changes()), await job.leases()) == (3, [])
            return await job.result()

    ended = asyncio.run(edit(solved(client).id))
    assert (ended.name, ended.best.outputs) == ("edited", {"cost": 5})
