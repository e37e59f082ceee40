"""The examples and the benchmark that are built on the SDK."""

import os
import re
import socket
import subprocess
import sys

import pytest
from ruamel.yaml import YAML

from benchmarks.utilization import EVALUATORS, WAYS, Scenario, Sleeper
from evoserve import Client
from tests.client.samples import EXAMPLES


def test_the_ode_fit_recovers_the_rates(server):
    command = [sys.executable, EXAMPLES / "ode" / "fit.py", "--url", server.url]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=100).stdout
    rates = re.findall(r"fitted (\S+) +true (\S+)", output)
    assert len(rates) == 4
    assert [float(fitted) for fitted, _ in rates] == pytest.approx(
        [float(true) for _, true in rates], rel=0.1
    )


@pytest.fixture
def signed_url():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        options = ["--app-dir", EXAMPLES / "callback", "--fd", str(listener.fileno()), "--no-access-log"]
        command = [sys.executable, "-B", "-m", "uvicorn", *options, "signed:app"]
        environment = os.environ | {"BRACKET_SECRET": "whsec_YnJhY2tldA=="}
        with subprocess.Popen(command, env=environment, pass_fds=[listener.fileno()]) as endpoint:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/simulate"
            endpoint.terminate()


def test_the_signed_bracket_answers_only_those_who_know_its_secret(server, signed_url):
    job = YAML(typ="safe").load(EXAMPLES / "callback" / "job.yaml") | {"stop": {"max_evaluations": 40}}
    job["evaluator"] |= {"url": signed_url, "batch_size": 5, "secret": "wrong"}
    refused = server.submit(job)
    assert "no signature matches" in server.await_job(refused, lambda job: job["waiting"])["waiting"]
    server.post(refused, "/cancel")
    job["evaluator"]["secret"] = "whsec_YnJhY2tldA=="
    solved = server.solve(job | {"seed": 8})
    assert (solved["objective_calls"], solved["failed_evaluations"]) == (40, 0)
    assert solved["best"]["feasible"]


def test_the_benchmark_counts_ramp_up_and_drain_as_idle():
    sleeper = Sleeper(Scenario(1, 1, asynchronous=False))
    sleeper.runs = [(0, 1), (3, 4)] + [(1, 3)] * (EVALUATORS - 1)
    assert sleeper.busy == 0.5


@pytest.mark.parametrize("way", WAYS.values())
def test_the_benchmark_sees_each_design_once(server, way):
    with Client(server.url) as client:
        assert len(way(client, Scenario(0.01, 0.01, asynchronous=True), 0.02).runs) == 2 * EVALUATORS
