"""`evoserve serve` and its parts, through kills and restarts."""

import signal
import socket
import subprocess

import psutil
import pytest

from tests.endpoint import Endpoint, results_for
from tests.service.braking import ISLANDS, BrakedJob
from tests.service.definitions import ENDLESS, answer_of, formula, plugin
from tests.stack import (
    EVOSERVE,
    PLUGINS,
    Command,
    Server,
    environment,
    is_running,
    wait_through_restart,
    wait_until,
)
from tests.tiers import needs_a_server


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    """A server with one search slot, which tests may harm."""
    with Server(tmp_path_factory.mktemp("lone"), workers=1, slice_seconds=0.05, lease_seconds=1) as running:
        yield running


@pytest.fixture(scope="module")
def long_job(tmp_path_factory):
    return BrakedJob(tmp_path_factory.mktemp("job"), {"name": "ga", "population_size": 100}, 30_000)


@pytest.fixture(scope="module")
def undisturbed(lone, long_job):
    return answer_of(lone, lone.solve(long_job.definition)["id"])


def refusal(folder, *arguments):
    needs_a_server()
    command = [*EVOSERVE, *map(str, arguments)]
    done = subprocess.run(
        command, env=environment(data_dir=folder), capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 3
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize("victim", ["celery_worker", "valkey-server"])
def test_a_job_gives_the_same_answer_after_a_kill(lone, long_job, undisturbed, victim):
    with long_job.midway(lone) as job_id:
        lone.kill(victim)
    wait_through_restart(lambda: lone.get(job_id)["status"] == "succeeded")
    assert answer_of(lone, job_id) == undisturbed


def test_islands_on_one_slot_that_is_killed_give_the_answer_of_two(lone, server, tmp_path):
    islands = BrakedJob(tmp_path, ISLANDS, 12_001)
    with islands.midway(lone) as job_id:
        lone.kill("celery_worker")
    assert lone.finish(job_id)["evaluations"] == 12_001
    assert answer_of(lone, job_id) == answer_of(server, server.solve(islands.definition)["id"])


def test_a_small_job_passes_a_long_one_on_one_slot(lone):
    long_id = lone.submit(formula(stop=ENDLESS))
    lone.await_job(long_id, lambda job: job["evaluations"])
    lone.solve(formula(budget=100))
    assert lone.get(long_id)["status"] == "running"
    lone.post(long_id, "/cancel")


def test_jobs_that_wait_for_callbacks_hold_no_slot(lone):
    with Endpoint(lambda request: endpoint.closing.wait() and results_for(request)) as endpoint:
        waiting = [lone.submit(endpoint.job(seed=seed, evaluator={"concurrency": 1})) for seed in range(20)]
        wait_until(lambda: len(endpoint.requests) == 20)
        lone.solve(formula(budget=100))
        for job_id in waiting:
            assert lone.get(job_id)["status"] == "running"
            lone.http.delete(f"/v1/jobs/{job_id}")


def test_a_job_that_keeps_killing_its_worker_fails_alone(lone):
    assert "died 5 times" in lone.solve(plugin("kills_its_worker"), "failed")["error"]
    lone.solve(formula(budget=100))


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_jobs_survive_a_restart_and_no_process_stays_behind(lone, long_job, undisturbed, ending):
    with long_job.midway(lone) as job_id:
        parts = lone.descendants()
        lone.process.send_signal(ending)
        wait_until(lambda: not any(map(is_running, [lone.process, *parts])))
    assert lone.stop() == (0 if ending == signal.SIGTERM else -signal.SIGKILL)
    lone.start()
    lone.finish(job_id)
    assert answer_of(lone, job_id) == undisturbed


def test_it_listens_on_loopback_only(lone):
    sockets = [entry for process in lone.descendants() for entry in process.net_connections("tcp")]
    assert {entry.laddr.ip for entry in sockets if entry.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_taken_port_gets_a_plain_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} on 127.0.0.1 is already in use" in refusal(tmp_path, "serve", "--port", port)


def test_a_data_folder_takes_one_server(lone):
    assert lone.url in refusal(lone.data_dir, "serve", "--port", 0)
    lone.solve(formula(budget=10))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["serve", "--port", 0, "--plugins", "nowhere.py"], "neither a Python file nor a folder"),
        (["serve", "--port", 0, "--redis-url", "unix:///nowhere.sock"], "the store is unavailable"),
        (["serve", "--workers", 0], "EVOSERVE_WORKERS"),
        (["worker"], "--redis-url"),
    ],
)
def test_a_bad_set_up_gets_a_plain_message(tmp_path, arguments, message):
    assert message in refusal(tmp_path, *arguments)


def test_the_api_and_a_worker_run_apart_on_the_users_store(tmp_path, valkey):
    with Server(tmp_path, "api", redis_url=valkey.url, plugins="") as api:
        assert api.http.get("/readyz").status_code == 503
        early = api.submit(formula(budget=100))
        with Command(tmp_path, "worker", redis_url=valkey.url, plugins=PLUGINS):
            api.finish(early)
            api.await_ready()
            assert api.solve(plugin("bowl", 100))["best"], "the API learns of a plugin from the worker"
        valkey.kill()
        response = api.http.post("/v1/jobs", json=formula())
        assert (response.status_code, response.headers["retry-after"]) == (503, "1")
        assert "evoserve_store_up 0" in api.http.get("/metrics").text
        assert api.http.get("/healthz").is_success
