"""Streams while the store answers, but the API cannot subscribe to its notices."""

from itertools import islice

import pytest

from tests.service.definitions import external, read_events
from tests.service.tenants import api_alone
from tests.stack import wait_until

LOSS = "lost the store's notices"


@pytest.fixture
def api(tmp_path, valkey):
    with api_alone(tmp_path, valkey) as running:
        wait_until(lambda: running.store.connection.redis.pubsub_channels())
        yield running


def refuse_subscriptions(api):
    api.store.connection.redis.execute_command("ACL", "SETUSER", "default", "-subscribe")
    api.store.connection.redis.client_kill_filter(_type="pubsub")


def test_streams_look_by_themselves_until_the_notices_are_back(api):
    key = api.key("ada")
    job_id = api.submit(key, external())
    with (
        api.stream(key, f"/v1/jobs/{job_id}/events", timeout=14) as one,
        api.stream(key, "/v1/events") as every,
    ):
        statuses = (data["status"] for _, _, data in read_events(one.iter_lines()))
        kinds = (line[7:] for line in every.iter_lines() if line.startswith("event: "))
        assert (next(statuses), next(kinds)) == ("queued", "sync")
        refuse_subscriptions(api)
        api.store.jobs.pause(job_id)
        assert next(statuses) == "paused"
        api.store.jobs.cancel(job_id)  # after any look that the loss itself brought about
        assert list(statuses) == ["cancelled"]
        for _ in range(2):
            assert "sync" in islice(kinds, 5)

        api.store.connection.redis.execute_command("ACL", "SETUSER", "default", "+subscribe")
        api.server.await_output("the store's notices are back")
        api.submit(key, external())
        assert "job" in kinds
    [loss] = [line for line in api.server.log.splitlines() if LOSS in line]
    assert "warning" in loss.lower()
