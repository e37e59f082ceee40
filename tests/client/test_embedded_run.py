"""`evoserve run` without a URL, as a process of its own."""

import json
import os
import shlex
import signal
import subprocess
from contextlib import contextmanager

import psutil

from evoserve import Client
from evoserve.data_folder import SERVER_FILE
from tests.client.samples import endless, parabola
from tests.stack import EVOSERVE, is_running, launched
from tests.tiers import needs_a_server


@contextmanager
def started(*arguments):
    """Yields the running command, its job's id and the processes that it has started."""
    needs_a_server()
    command = [*EVOSERVE, *arguments, "--workers", "1", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with launched(command, start_new_session=True, **pipes) as run:
        try:
            announcement = next(line for line in run.stderr if line.startswith("Following job"))
            yield run, announcement.split()[2].rstrip("."), psutil.Process(run.pid).children(recursive=True)
        finally:
            run.terminate()


def test_a_signal_pauses_the_job_and_the_advice_goes_on_with_it(job_file, tmp_path):
    data_dir = tmp_path / "my data"
    arguments, job_ids = ["run", job_file(endless()), "--data-dir", data_dir], set()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        with started(*arguments) as (run, job_id, children):
            next(line for line in run.stderr if line.startswith("running"))
            # As a terminal does it: to the whole process group.
            os.killpg(run.pid, stop_signal)
            messages, paused = run.stderr.read(), json.load(run.stdout)
            assert (run.wait(), paused["status"]) == (130, "paused"), stop_signal
        assert children
        assert not any(map(is_running, children))
        job_ids.add(job_id)
        _, *arguments = shlex.split(messages.partition("To go on: ")[2].splitlines()[0])

    budget = paused["evaluations"] + 5000
    with started(*arguments, "--stop", f"max_evaluations={budget}") as (run, _, children):
        job = json.load(run.stdout)
        assert (run.wait(), {job["id"]}, job["evaluations"]) == (0, job_ids, budget)
    assert children
    assert not any(map(is_running, children))
    assert not (data_dir / SERVER_FILE).exists()


def test_a_server_that_runs_on_the_data_folder_is_used_and_left_running(job_file, server):
    with started("run", job_file(parabola()), "--data-dir", server.data_dir) as (run, job_id, children):
        assert (run.wait(), children) == (0, [])
    with Client(server.url) as client:
        assert client.job(job_id).get().status == "succeeded"


def test_a_server_that_cannot_start_gives_a_plain_message(evoserve, job_file):
    path = job_file(parabola())
    done = evoserve("run", path, "--data-dir", path / "below a file")
    assert done.returncode == 3
    assert done.stderr.startswith("error: ")
