"""Evaluators lease under a name, and say where each result was made."""

import json
import os
import socket
from pathlib import Path

import pytest

from evoserve import Client
from evoserve.models import Source
from evoserve.outcomes import Outcome
from tests.service.definitions import external


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def test_ask_and_tell_take_a_holder_and_a_source(client):
    job = client.submit(external())
    taken = job.ask(3, 30, holder="rig").evaluations
    assert job.ask(3, holder="rig", resume=True).evaluations == taken
    assert [lease.holder for lease in job.leases()] == ["rig"] * 3
    for method in (job.heartbeat, job.release):
        assert method(taken[0], holder="other").lost == [taken[0].id]
    job.tell(taken[0], 1, source={"folder": Path("runs/0")})
    job.tell_many({taken[1].id: Outcome(error="no mesh", source={"host": "node7"})})
    job.ask(results={taken[2].id: Outcome({"cost": 2}, source={"holder": "rig"})})
    sources = [Source(folder="runs/0"), Source(host="node7"), Source(holder="rig")]
    assert [row.source for row in job.evaluations()] == sources
    job.cancel()


def test_each_run_has_a_name_of_its_own(client):
    job, holders = client.submit(external(2)), []

    def simulate(design):
        holders.extend(lease.holder for lease in job.leases())
        return 1

    for _ in range(2):
        job.evaluate(simulate, max_evaluations=1)
    assert len(set(holders)) == 2
    assert holders[0].startswith(f"{socket.gethostname()}-{os.getpid()}-")
    sources = [Source(holder=name, host=socket.gethostname()) for name in holders]
    assert [row.source for row in job.evaluations()] == sources


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_a_chosen_name_takes_back_its_designs_and_evaluates_each_once(client, workers):
    job, seen = client.submit(external(10, {"timeout_seconds": 3600})), []
    assert len(job.ask(5, 30, holder="rig").evaluations) == 5
    job.evaluate(lambda design: seen.append(design["x"]) or 1, workers=workers, holder="rig")
    assert len(seen) == len(set(seen)) == 10


def test_minimize_takes_a_holder_and_refuses_a_bad_one_before_it_makes_a_job(client):
    result = client.minimize(sum, [(0, 1)], max_evaluations=3, holder="rig")
    assert {row.source.holder for row in client.job(result.job.id).evaluations()} == {"rig"}
    with pytest.raises(ValueError, match="holder should be"):
        client.minimize(sum, [(0, 1)], holder="")
    assert next(client.job_states()).id == result.job.id


def test_a_program_goes_on_under_its_name_and_reports_the_folders_that_it_keeps(evoserve, client, tmp_path):
    job = client.submit(external(3, {"timeout_seconds": 3600}))
    job.ask(2, 30, holder="rig")
    assert evoserve("leases", job.id, "--url", client.url).stdout.count("rig") == 2
    assert len(json.loads(evoserve("leases", job.id, "--url", client.url, "--json").stdout)) == 2
    options = ["--url", client.url, "--holder", "rig", "--keep", tmp_path / "runs"]
    assert evoserve("evaluate", job.id, *options, "--", "echo", "{x}").returncode == 0
    for row in job.evaluations():
        assert row.source.holder == "rig"
        assert json.loads(Path(row.source.folder, "evoserve-design.json").read_text()) == row.variables


def test_a_holder_needs_a_command_and_a_name(evoserve, job_file, client):
    assert (
        "needs a command"
        in evoserve("run", job_file(external()), "--url", client.url, "--holder", "a").stderr
    )
    assert evoserve("evaluate", "j1", "--url", client.url, "--holder", "", "--", "true").returncode == 2
