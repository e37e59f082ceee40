"""Following a job costs the same however large its definition is."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from evoserve import Client, Job, errors
from evoserve.models import JobState
from tests.client.proxy import proxy_to
from tests.service.editing import bowl, study
from tests.stack import wait_until

ROWS = 1000
LARGE = 40 * ROWS
PROGRAM = ["--", "awk", "BEGIN { print {x} + {y} }"]


def large(budget=6):
    rows = [{"variables": {"x": row / ROWS, "y": 9.5}, "outputs": {"cost": 500 + row}} for row in range(ROWS)]
    return study(budget, initial=rows, algorithm="ga")


@pytest.fixture
def proxy(server):
    with proxy_to(server.url) as proxy:
        yield proxy


@pytest.fixture
def client(proxy):
    with Client(proxy.url) as client:
        yield client


def definitions(proxy):
    return sum(exchange.answer_bytes > LARGE for exchange in proxy.exchanges)


def polls(proxy):
    return sum("view=summary" in exchange.path for exchange in proxy.exchanges)


def test_result_polls_the_state_and_fetches_the_job_once(client, proxy, server):
    job = client.job(server.submit(large()))
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(job.result, progress=True)
        wait_until(lambda: polls(proxy) >= 3)
        server.post(job.id, "/cancel")
    assert (len(waiting.result().definition["initial"]), definitions(proxy)) == (ROWS, 1)


def test_a_state_has_no_definition_but_a_timeout_has_the_whole_job(client, server):
    job = client.job(server.submit(large()))
    assert type(job.state()) is type(next(client.job_states())) is JobState
    with pytest.raises(errors.WaitTimeoutError) as raised:
        job.result(timeout=0.1)
    assert type(raised.value.job) is Job
    job.cancel()


def test_evaluate_fetches_the_job_once(client, proxy, server):
    def simulate(design):
        wait_until(lambda: polls(proxy) >= 4)
        return bowl(design)

    ended = client.job(server.submit(large())).evaluate(simulate, progress=True)
    assert (len(ended.definition["initial"]), definitions(proxy)) == (ROWS, 1)


def test_a_callback_of_minimize_gets_whole_jobs_from_polls_of_the_state(client, proxy):
    seen = []
    client.minimize(
        sum,
        [(0, 1)],
        max_evaluations=40,
        algorithm={"name": "ga", "population_size": 5},
        callback=lambda intermediate_result: seen.append(intermediate_result.job),
    )
    assert len(seen) > 2
    assert all(job.definition["variables"] for job in seen)
    assert [exchange.path for exchange in proxy.exchanges].count(f"/v1/jobs/{seen[0].id}") == 2


def test_commands_fetch_the_job_a_few_times_at_most(evoserve, proxy, server, job_file):
    def fetched(command, *arguments):
        proxy.exchanges.clear()
        assert evoserve(command, "--url", proxy.url, *arguments).returncode == 0
        return definitions(proxy)

    job_id = server.submit(large() | {"tags": ["followed"]})
    assert fetched("evaluate", job_id, *PROGRAM) == 2
    assert [fetched("watch", job_id), fetched("result", job_id)] == [1, 1]
    # The states of the other tests' jobs would add up to a large answer.
    assert fetched("jobs", "--tag", "followed") == 0
    # The answers to validating and to submitting hold the definition too.
    assert fetched("run", job_file(large()), *PROGRAM) == 3
