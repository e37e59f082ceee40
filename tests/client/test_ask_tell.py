"""Pulling work by hand, and the cache's methods."""

import asyncio
import uuid

import pytest

from evoserve import AsyncClient, Client, errors
from tests.service.definitions import external


def test_ask_and_tell(server):
    with Client(server.url) as client:
        job = client.submit(external(4))
        zero, named, failed, returned = job.ask(4, wait=30).evaluations
        assert job.tell(zero, 0).accepted == job.tell(zero.id, -1).repeated == 1
        job.tell(named, {"cost": 2})
        job.tell(failed, error="no mesh")
        assert job.heartbeat([zero, returned.id]).lost == [zero.id]
        job.release(returned)
        assert job.ask().evaluations == [returned]
        with pytest.raises(TypeError, match="either outputs or an error"):
            job.tell(returned)
        job.tell(returned, error=OSError("disk full"))
        assert job.ask(wait=30).ended
        assert job.result().best.outputs == {"cost": 0}
        assert [entry.error for entry in job.evaluations()] == [None, None, "no mesh", "OSError: disk full"]


def test_ask_and_tell_with_await(server):
    async def solve():
        async with AsyncClient(server.url) as client:
            job = await client.submit(external(15))
            while not (work := await job.ask(4, wait=30)).ended:
                assert not (await job.heartbeat(work.evaluations)).lost
                for assignment in work.evaluations:
                    await job.tell(assignment, assignment.variables["x"])
            return await job.result()

    job = asyncio.run(solve())
    assert (job.objective_calls, job.best.outputs["cost"]) == (15, job.best.variables["x"])


def test_the_cache_can_be_read_and_cleared(server):
    name = uuid.uuid4().hex
    with Client(server.url) as client:
        client.submit(external(12, {"name": name})).evaluate(lambda design: -design["x"])
        [listed] = [entry for entry in client.cache().evaluators if entry.evaluator.get("name") == name]
        entries = list(client.cache_entries(listed.id, page_size=5))
        assert [entry.outputs["cost"] + entry.variables["x"] for entry in entries] == [0] * 12
        with pytest.raises(errors.InvalidRequestError, match="not an evaluator's id"):
            client.clear_cache("")
        assert client.clear_cache(listed.id) == 12
        assert client.cache().entries == client.clear_cache()


def test_results_travel_with_the_next_ask(server):
    with Client(server.url) as client:
        job, results, told = client.submit(external(12)), {}, []
        while not (leased := job.ask(5, wait=30, results=results)).ended:
            results = {design.id: design.variables["x"] ** 2 for design in leased.evaluations}
            told += results.values()
        assert (len(told), job.result().best.outputs) == (12, {"cost": min(told)})


def test_what_is_no_assignment_is_told_where_to_find_one(server):
    with Client(server.url) as client:
        job = client.submit(external(4))
        work = job.ask(wait=30)
        with pytest.raises(TypeError, match=r"evaluations` or its id, not dict"):
            job.tell(work.evaluations[0].variables, 1.0)
        with pytest.raises(TypeError, match=r"evaluations` or its id, not Leased"):
            job.heartbeat(work)
        job.cancel()
