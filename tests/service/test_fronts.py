"""Deciding from a front."""

import moocore
import pytest

from evoserve import Client
from evoserve.errors import ConflictError, InvalidRequestError
from tests.service.definitions import ENDLESS, external, formula, plugin
from tests.service.test_pull import work_off


def test_a_design_is_picked_by_weights_and_limits(server):
    with Client(server.url) as client:
        job = client.submit(plugin("zdt1", 3000, {"dimensions": 3}))
        knee, points = job.result().best, job.front().points
        assert job.pick() == knee
        assert job.pick({"f1": 1}) == points[0]
        assert (
            job.pick({"f2": 1}, {"f1": 0.5}) == [point for point in points if point.outputs["f1"] <= 0.5][-1]
        )
        with pytest.raises(ConflictError, match="within these limits"):
            job.pick(limits={"f1": 0.1, "f2": 0.1})
        with pytest.raises(InvalidRequestError, match="no objective 'f3'"):
            job.pick({"f3": 1})
        with pytest.raises(ConflictError, match="several objectives"):
            client.job(server.solve(formula(budget=5))["id"]).pick()


def test_the_front_is_drawn_from_every_feasible_evaluation(server):
    job_id = server.submit(
        external(
            150,
            objectives=["cost", {"name": "height", "goal": "maximize"}],
            constraints=["height <= 0.9"],
            algorithm="nsga2",
        )
    )
    work_off(server, job_id)
    feasible = [e["outputs"] for e in server.get(job_id, "/evaluations")["evaluations"] if e["feasible"]]
    stands = moocore.is_nondominated([[outputs["cost"], -outputs["height"]] for outputs in feasible])
    expected = sorted(
        (outputs for outputs, kept in zip(feasible, stands, strict=True) if kept), key=lambda o: o["cost"]
    )
    assert [point["outputs"] for point in server.get(job_id, "/front")["points"]] == expected
    for limit in (1, 2, 7, 1000):
        assert len(server.get(job_id, "/front", limit=limit)["points"]) == min(limit, len(expected))


def test_a_job_stops_when_its_hypervolume_stalls_against_a_fixed_reference(server):
    job_id = server.submit(plugin("zdt1", params={"dimensions": 3}, stop={"max_generations": 2}))
    server.finish(job_id)
    reference = server.get(job_id, "/front")["reference_point"]
    server.post(job_id, "/resume", {"stop": {"stall_generations": 5, "tolerance": 1e-3, **ENDLESS}})
    assert server.finish(job_id)["stop_reason"] == "stalled"
    assert server.get(job_id, "/front")["reference_point"] == reference
    volumes = [row["hypervolume"] for row in server.get(job_id, "/history")["history"]]
    assert volumes[-1] - volumes[-6] <= 1e-3 < volumes[-6] - volumes[0]
