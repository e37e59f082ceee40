"""An owner's request rate and open streams, and the end of those when a key is revoked."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import redis

from evoserve_store.api_keys import digest_of
from evoserve_worker.search.slice import Slice
from evoserve_worker.search.slot import Slot
from tests.service.definitions import external
from tests.service.tenants import api_alone
from tests.stack import Valkey, wait_until

RATE, BURST = 20, 40


@pytest.fixture(scope="module")
def valkey(tmp_path_factory):
    with Valkey(tmp_path_factory.mktemp("store")) as running:
        yield running


@pytest.fixture(scope="module")
def api(tmp_path_factory, valkey):
    limits = {"max_open_streams": 2, "max_requests_per_second": RATE}
    with api_alone(tmp_path_factory.mktemp("api"), valkey, **limits) as running:
        yield running


def is_full(api, key, job_id):
    """Whether the owner has no slot left. It takes none for long."""
    response = api.ask(key, "GET", f"/v1/jobs/{job_id}?wait=0.01")
    if "EVOSERVE_MAX_REQUESTS_PER_SECOND" in response.text:
        return None
    return response.status_code == 429 and "EVOSERVE_MAX_OPEN_STREAMS" in response.text


def test_an_owners_rate_counts_all_its_keys_and_all_api_processes(api):
    first, second, began = api.key("ada"), api.key("ada", "read"), time.monotonic()
    admitted = 0
    while (response := api.ask(first, "GET", "/v1/whoami")).is_success:
        admitted += 1
        assert admitted <= BURST + RATE * (time.monotonic() - began)
    # What another API process would ask the store. At this rate a request needs half the burst to be free.
    assert api.store.api_keys.admit(digest_of(second), None, locked=True, rate=1).too_fast
    assert admitted >= BURST
    assert (response.status_code, response.headers["Retry-After"]) == (429, "1")
    assert "EVOSERVE_MAX_REQUESTS_PER_SECOND" in response.text
    assert api.status(api.key("bob")) == 200
    wait_until(lambda: api.status(first) == 200)


@pytest.mark.parametrize("setting", ["maxmemory", "min-replicas-to-write"])
def test_a_store_that_takes_no_writes_can_still_be_read(api, valkey, setting):
    key = api.key(setting)
    job_id = api.submit(key, external())
    with redis.from_url(valkey.url) as client:
        client.config_set(setting, 1)
        try:
            assert api.status(key, "/v1/jobs", "POST", json=external()) == 503
            assert api.status(key, f"/v1/jobs/{job_id}") == 200
            if setting == "maxmemory":
                api.revoke(key)
                assert api.status(key) == 401
        finally:
            client.config_set(setting, 0)


def test_streams_and_long_polls_share_slots_that_are_freed_however_they_end(api):
    key, neighbour = api.key("cy"), api.key("dee")
    job_id = api.submit(key, external())
    path = f"/v1/jobs/{job_id}"
    with api.stream(key, "/v1/events"):
        with api.stream(key, f"{path}/events"):
            assert is_full(api, key, job_id)
            assert api.status(key, "/v1/events") == api.status(key, f"{path}/events") == 429
            assert api.status(key, f"{path}/leases", "POST", json={"wait": 5}) == 429
            assert api.status(key, path) == api.status(neighbour, "/v1/events") == 200
        wait_until(lambda: is_full(api, key, job_id) is False)

        with pytest.raises(httpx.ReadTimeout):
            api.ask(key, "GET", f"{path}?wait=300", timeout=0.3)
        api.ask(key, "POST", f"{path}/pause")  # wakes the abandoned poll
        wait_until(lambda: is_full(api, key, job_id) is False)

        doomed = wait_until(lambda: api.ask(key, "POST", "/v1/jobs", json=external()).json().get("id"))
        with api.stream(key, f"/v1/jobs/{doomed}/events") as stream:
            api.store.jobs.delete(doomed)
            stream.read()
        wait_until(lambda: is_full(api, key, job_id) is False)


def test_a_poll_that_gets_no_slot_still_gets_the_receipt_for_its_results(api):
    key = api.key("gus")
    job_id = api.submit(key, external())
    while lease := api.store.slices.take(60):
        Slice(api.store, lease, {}, Slot()).run(60)
    path = f"/v1/jobs/{job_id}/leases"
    first, *_ = api.ask(key, "POST", path, json={"max": 100}).json()["evaluations"]
    with api.stream(key, "/v1/events"), api.stream(key, "/v1/events"):
        results = [{"id": first["id"], "outputs": 1.5}]
        leased = api.ask(key, "POST", path, json={"wait": 80, "results": results}).raise_for_status().json()
    assert (leased["evaluations"], leased["receipt"]["accepted"]) == ([], 1)


def test_revoking_a_key_ends_its_streams_long_polls_and_held_back_requests(api):
    leaked, kept, other = api.key("eve"), api.key("eve"), api.key("fay")
    job_id = api.submit(kept, external())
    path = f"/v1/jobs/{job_id}"

    def late_body():
        yield b" "
        poll.result()
        wait_until(lambda: time.monotonic() > sent_at + 1.5)  # past the age at which a key is checked again
        yield json.dumps(external()).encode()

    with ThreadPoolExecutor() as threads, api.stream(other, "/v1/events") as unharmed:
        with api.stream(leaked, f"{path}/events") as stream:
            poll = threads.submit(status_once_held, api, leaked, path)
            sent_at = time.monotonic()
            upload = threads.submit(api.status, leaked, "/v1/jobs", "POST", content=late_body())
            wait_until(lambda: is_full(api, kept, job_id))
            api.revoke(leaked)
            stream.read()
        assert poll.result() == upload.result() == 401
        wait_until(lambda: is_full(api, kept, job_id) is False)
        others_job = api.submit(other, external())
        assert any(others_job in line for line in unharmed.iter_lines())


def status_once_held(api, key, path):
    """Of a long poll, which tries again if the test's own look had the last slot."""
    while (status := api.status(key, f"{path}/leases", "POST", json={"wait": 80})) == 429:
        pass
    return status
