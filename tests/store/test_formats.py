"""What a newer version wrote is refused, and what an older one wrote is migrated."""

from contextlib import closing

import pytest

from evoserve_store import Store, StoreError, StoreUnavailableError, connection, formats
from tests.stack import Command, Server
from tests.store.filling import create, key_names

REFUSAL = "the store has format 99, from a newer Evoserve"


def test_a_store_that_turns_newer_is_not_touched_again(store):
    create(store)
    store.connection.redis.set("evoserve:format", 99)
    before = key_names(store)
    with closing(Store(store.url)) as fresh:
        for use in (
            store.check,
            lambda: create(store),
            lambda: store.slices.take(1),
            fresh.api_keys.required,
        ):
            with pytest.raises(StoreError, match=REFUSAL):
                use()
    assert key_names(store) == before


def test_the_first_job_marks_a_store_that_nobody_has_checked(store):
    store.connection.redis.flushall()
    create(store)
    assert store.connection.redis.get("evoserve:format") == b"%d" % formats.FORMAT_VERSION


def test_an_older_store_is_migrated_step_by_step_before_it_is_used(store, monkeypatch):
    steps, old = [], formats.FORMAT_VERSION
    for module in (formats, connection):
        monkeypatch.setattr(module, "FORMAT_VERSION", old + 2)
    monkeypatch.setattr(formats, "MIGRATIONS", {old + n: lambda _, n=n: steps.append(n) for n in range(2)})
    with pytest.raises(StoreUnavailableError):
        create(store)
    create(store)
    store.check()
    assert steps == [0, 1]


def test_roles_refuse_a_newer_store_that_was_away_when_they_started(tmp_path, valkey, store):
    store.connection.redis.set("evoserve:format", 99)
    store.connection.redis.config_set("appendfsync", "always")
    store.connection.redis.set("written", "now")
    valkey.kill()
    with (
        Command(tmp_path, "worker", redis_url=valkey.url) as worker,
        Server(tmp_path, "api", redis_url=valkey.url) as api,
    ):
        worker.await_output("Waiting for the store")
        with pytest.raises(StoreError, match=REFUSAL):
            valkey.start()
        worker.await_output(f"evoserve: {REFUSAL}")
        for path in ("/readyz", "/v1/jobs"):
            answer = api.http.get(path)
            assert (answer.status_code, REFUSAL in answer.text) == (503, True)
        assert "Traceback" not in worker.log + api.log
