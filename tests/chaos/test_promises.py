"""One fault at a time: frozen and hung processes, SIGTERM, a full store, and a torn log."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
import redis

from evoserve_service.stack.folder import DataFolder
from evoserve_service.stack.valkey import store_url_in
from evoserve_store import Store
from tests.endpoint import Endpoint, results_for
from tests.service.definitions import ENDLESS, external, formula, plugin
from tests.stack import PLUGINS, Server, is_running, wait_until


@pytest.fixture(scope="module")
def lone():
    """One slot, whose turns would never end by themselves."""
    plugins = os.pathsep.join(map(str, [PLUGINS, Path(__file__).with_name("unruly.py")]))
    limits = {"slice_seconds": 3600, "lease_seconds": 1, "frozen_seconds": 2, "generation_seconds": 3}
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        Server(folder, workers=1, plugins=plugins, **limits) as running,
    ):
        yield running


@pytest.fixture
def raw_store(lone):
    with redis.Redis.from_url(store_url_in(DataFolder(lone.data_dir))) as client:
        yield client


def recoveries(server):
    lines = server.http.get("/metrics").text.splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith("evoserve_recoveries_total"))


def start_endless_job(server):
    job_id = server.submit(formula(stop=ENDLESS, algorithm="ga"))
    server.await_job(job_id, lambda job: job["evaluations"])
    return job_id


def test_frozen_processes_are_replaced(lone):
    lone.solve(plugin("simulation", 1))  # so all have started
    worker, slot = lone.descendants("celery_worker")
    slot.suspend()
    lone.solve(formula(budget=100))
    assert not is_running(slot)
    assert is_running(worker)

    words = ("evoserve_worker.dispatch", "evoserve_service.api", "valkey-server")
    frozen = [worker, *(lone.descendants(word)[0] for word in words)]
    for process in frozen:
        process.suspend()
    wait_until(lambda: not any(map(is_running, frozen)))
    lone.await_ready()
    lone.solve(plugin("simulation", 1, seed=2))


def test_a_hung_plugin_fails_its_job_alone(lone):
    before = recoveries(lone)
    hung = lone.submit(plugin("holds_the_interpreter", 1, {"seconds": 3600}))
    bystander = lone.submit(formula(budget=100))
    assert "one generation took more than 3 s" in lone.finish(hung, "failed")["error"]
    lone.finish(bystander)
    assert recoveries(lone) == before


def test_sigterm_for_a_slot_is_not_taken_for_a_plugins_failure(lone):
    assert lone.solve(plugin("is_terminated", 1))["failed_evaluations"] == 0


def test_a_full_store_refuses_new_jobs_and_loses_nothing(lone, raw_store):
    old = lone.solve(formula(budget=10))["id"]
    pulled, unwanted = lone.submit(external(2)), lone.submit(external(2))
    held = lone.post(pulled, "/leases", {"max": 2, "wait": 60})["evaluations"]
    with Endpoint(lambda request: endpoint.closing.wait() and results_for(request)) as endpoint:
        called = lone.submit(endpoint.job(4))
        wait_until(lambda: len(endpoint.requests) == 4)
        cheap, before = start_endless_job(lone), recoveries(lone)
        raw_store.config_set("maxmemory", 1)
        try:
            refused = lone.http.post("/v1/jobs", json=formula())
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
            for part in ("", "/history", "/front", "/evaluations", "/insights"):
                assert lone.get(old, part)
            for path in ("/v1/jobs", f"/v1/jobs/{old}/events", "/metrics"):
                assert lone.http.get(path).is_success
            assert lone.http.delete(f"/v1/jobs/{old}").is_success
            assert lone.post(unwanted, "/cancel")["status"] == "cancelled"
            results = [{"id": design["id"], "outputs": 1} for design in held]
            assert lone.post(pulled, "/results", {"results": results})["accepted"] == 2
            endpoint.closing.set()
            lone.await_job(called, lambda job: job["evaluations"] == 4)
            wait_until(lambda: any(cheap in line and "maxmemory" in line for line in lone.log.splitlines()))
            waiting = lone.get(cheap)
            assert waiting["status"] == "running"
        finally:
            raw_store.config_set("maxmemory", 0)
        lone.await_job(cheap, lambda job: job["evaluations"] > waiting["evaluations"])
        lone.post(cheap, "/cancel")
        lone.finish(pulled)
        lone.finish(called)
        assert len(endpoint.requests) == 4
    assert recoveries(lone) == before


@pytest.mark.parametrize(("losses", "status"), [(8, "succeeded"), (20, "failed")])
def test_it_takes_many_losses_that_no_worker_saw_to_fail_a_job(lone, losses, status):
    blocker = start_endless_job(lone)
    job_id = lone.submit(formula(budget=100))
    with closing(Store(store_url_in(DataFolder(lone.data_dir)))) as store:
        wait_until(lambda: (lease := store.slices.take(0)) and lease.crashes >= losses)
    lone.post(blocker, "/cancel")
    lone.finish(job_id, status)


def test_a_stale_evaluator_cannot_release_its_successors_lease(lone):
    job_id = lone.submit(external(1, {"timeout_seconds": 1}))
    [design] = lone.post(job_id, "/leases", {"wait": 60})["evaluations"]
    assert lone.post(job_id, "/leases", {"wait": 60})["evaluations"] == [design]
    held = {"ids": [design["id"]]}
    lone.post(job_id, "/releases", held)
    assert lone.post(job_id, "/heartbeats", held)["lost"] == []
    lone.post(job_id, "/releases", held)
    assert lone.post(job_id, "/heartbeats", held)["lost"] == held["ids"]


def test_sigterm_gives_every_lease_back_and_a_torn_log_does_not_block_the_next_start(lone):
    with Endpoint(lambda request: endpoint.closing.wait() and results_for(request)) as endpoint:
        paid = [lone.submit(endpoint.job(2)), lone.submit(plugin("simulation", 1, {"seconds": 3600}))]
        with closing(Store(store_url_in(DataFolder(lone.data_dir)))) as store:
            wait_until(lambda: [store.pending.counts(job_id) for job_id in paid] == [(0, 2), (0, 1)])
            cheap, before = start_endless_job(lone), recoveries(lone)
            parts = [lone.descendants(word)[0] for word in ("celery_worker", "evoserve_worker.dispatch")]
            lone.process.suspend()  # so that they are not started again
            for part in parts:
                part.terminate()
            wait_until(lambda: not any(map(is_running, parts)))
            assert [store.pending.counts(job_id) for job_id in paid] == [(2, 0), (1, 0)]
    seen = lone.get(cheap)["evaluations"]
    rest = lone.descendants()
    lone.stop(0)
    wait_until(lambda: not any(map(is_running, rest)))
    [log] = lone.data_dir.glob("store/appendonlydir/*.incr.aof")
    with log.open("ab") as file:
        file.write(b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSET\r\n$40\r\nevos")
    lone.start()
    assert lone.get(cheap)["evaluations"] >= seen
    lone.await_job(cheap, lambda job: job["evaluations"] > seen)
    assert recoveries(lone) == before
