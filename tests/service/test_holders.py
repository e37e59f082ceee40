"""Pull evaluators that give their names."""

from tests.service.definitions import external
from tests.service.editing import evaluations
from tests.service.test_pull import ids
from tests.stack import wait_until


def lease(server, job_id, holder, most, **fields):
    return server.post(job_id, "/leases", {"holder": holder, "max": most, "wait": 30} | fields)["evaluations"]


def held(server, job_id):
    return {entry["number"]: entry["holder"] for entry in server.get(job_id, "/leases")["leases"]}


def test_only_its_holder_extends_or_releases_a_lease(server):
    job_id = server.submit(external())
    ours, _, _ = (ids(lease(server, job_id, name, 2)) for name in ("rig-1", "rig-2", None))
    assert held(server, job_id) == {0: "rig-1", 1: "rig-1", 2: "rig-2", 3: "rig-2", 4: None, 5: None}
    for route in ("/heartbeats", "/releases"):
        assert server.post(job_id, route, {"ids": ours, "holder": "rig-2"})["lost"] == ours
    assert len(held(server, job_id)) == 6
    for route in ("/heartbeats", "/releases"):
        assert server.post(job_id, route, {"ids": ours, "holder": "rig-1"})["lost"] == []
    assert [*held(server, job_id)] == [2, 3, 4, 5]


def test_a_holder_that_starts_again_gets_its_own_designs_first(server):
    job_id = server.submit(external())
    lease(server, job_id, "other", 1)
    ours = lease(server, job_id, "rig", 2)
    *again, new = lease(server, job_id, "rig", 3, resume=True)
    assert (again, new["number"]) == (ours, 3)
    server.post(job_id, "/pause")
    assert lease(server, job_id, "rig", 9, resume=True) == [*ours, new]
    refusal = server.http.post(f"/v1/jobs/{job_id}/leases", json={"resume": True})
    assert (refusal.status_code, refusal.json()["errors"][0]["path"]) == (422, "holder")


def test_a_holder_whose_lease_went_to_another_cannot_touch_it(server):
    job_id = server.submit(external(evaluator={"timeout_seconds": 0.3, "retries": 100}))
    first = ids(lease(server, job_id, "slow", 1))
    wait_until(lambda: not held(server, job_id))
    assert server.post(job_id, "/heartbeats", {"ids": first, "holder": "stranger"})["lost"] == first
    assert ids(lease(server, job_id, "quick", 1)) == first
    for route in ("/heartbeats", "/releases"):
        assert server.post(job_id, route, {"ids": first, "holder": "slow"})["lost"] == first
    assert server.post(job_id, "/heartbeats", {"ids": first, "holder": "quick"})["lost"] == []


def test_an_evaluation_shows_where_it_was_made(server):
    job_id = server.submit(external())
    source = {"holder": "rig", "host": "node7", "folder": '/runs/0,"cached":'}
    good, odd = ids(lease(server, job_id, "rig", 2))
    results = [
        {"id": good, "outputs": {"cost": 1, "cached": 2}, "source": source},
        {"id": odd, "outputs": 2, "source": 7},
    ]
    assert server.post(job_id, "/results", {"results": results})["accepted"] == 2
    assert [row.get("source") for row in evaluations(server, job_id).values()] == [source, None]
    corrected = server.http.put(f"/v1/jobs/{job_id}/evaluations/0", json={"outputs": {"cost": 3}}).json()
    [old] = corrected["revisions"]
    assert ("source" in corrected, old["source"], old["outputs"]) == (False, source, {"cost": 1, "cached": 2})
