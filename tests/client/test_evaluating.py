"""`job.evaluate` against a real server."""

import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from evoserve import Client, errors
from evoserve.outcomes import Outcome
from tests.service.definitions import answer_of, external, formula
from tests.stack import Server, is_running, launched, wait_until


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def square(design):
    return design["x"] ** 2


def crash_above_half(design):
    if design["x"] > 0.5:
        os.kill(os.getpid(), signal.SIGKILL)
    return {"cost": design["x"], "process": os.getpid()}


class Stoppable:
    """Answers its first calls, and then runs until it is stopped."""

    def __init__(self, answers=0):
        self.calls, self.answers, self.stopped = [], answers, threading.Event()
        self._counting = threading.Lock()

    def __call__(self, design):
        with self._counting:
            self.calls.append(design)
            if len(self.calls) <= self.answers:
                return 1.0
        self.stopped.wait()
        raise RuntimeError("broken off")

    def stop(self):
        self.stopped.set()


def test_threads_and_processes_give_the_answer_of_one_worker(client, server):
    answers = []
    for options in ({}, {"workers": 5}, {"workers": 2, "processes": True}):
        job, seen = client.submit(external(25)), []
        ended = job.evaluate(square, on_result=lambda *pair, seen=seen: seen.append(pair), **options)
        assert (ended.status, len(seen)) == ("succeeded", 25)
        assert all(outcome.outputs == {"cost": square(given.variables)} for given, outcome in seen)
        answers.append(answer_of(server, job.id))
    assert answers[0] == answers[1] == answers[2]


def test_each_kind_of_answer_is_reported_for_its_design(client):
    answers = iter(
        [
            lambda: np.float32(2),
            lambda: Outcome({"cost": 3, "field": np.array([1, np.nan])}),
            lambda: float("nan"),
            lambda: 1 / 0,
            lambda: sys.exit("no licence"),
            lambda: {"cost": 1, "log": "x" * 17 * 2**20},
        ]
    )
    job = client.submit(external(6, {"params": {"mesh": 3}}))
    job.evaluate(lambda design, mesh: next(answers)())
    number, field, undefined, raised, exited, large = job.evaluations()
    assert (number.outputs, field.outputs) == ({"cost": 2}, {"cost": 3, "field": [1, None]})
    assert undefined.error
    assert (raised.error, exited.error) == ("ZeroDivisionError: division by zero", "SystemExit: no licence")
    assert "too large" in large.error


def test_a_process_that_dies_fails_only_its_design(client):
    job = client.submit(external(8))
    assert 0 < job.evaluate(crash_above_half, workers=2, processes=True).failed_evaluations < 8
    for entry in job.evaluations():
        if entry.variables["x"] > 0.5:
            assert "signal 9" in entry.error
        else:
            assert not psutil.pid_exists(entry.outputs["process"])


def test_what_cannot_work_is_refused_before_a_design_is_taken(client):
    async def waits(design):
        return 0

    job = client.submit(external(1))
    with pytest.raises(TypeError, match="top level"):
        job.evaluate(lambda design: 0, processes=True)
    with pytest.raises(TypeError, match="plain function"):
        job.evaluate(waits)
    with pytest.raises(ValueError, match="workers should be"):
        job.evaluate(square, workers=0)
    with pytest.raises(errors.ConflictError, match="external"):
        client.submit(formula(budget=10)).evaluate(square)
    assert job.evaluate(square).failed_evaluations == 0


def test_heartbeats_keep_a_design_for_many_times_its_lease(client):
    job, fn = client.submit(external(1, {"timeout_seconds": 0.8})), Stoppable()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(job.evaluate, fn)
        wait_until(lambda: fn.calls)
        taken_over = job.ask(wait=3).evaluations
        job.cancel()
    assert (taken_over, running.result().status) == ([], "cancelled")
    assert not [entry for entry in job.evaluations() if entry.error]


def test_it_takes_no_more_than_it_has_workers_for_and_stops_when_the_job_is_deleted(client):
    job, fn = client.submit(external()), Stoppable()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(job.evaluate, fn, workers=3)
        wait_until(lambda: len(fn.calls) == 3)
        left = job.ask(100).evaluations
        job.delete()
    assert len(left) == 7
    assert isinstance(running.exception(), errors.NotFoundError)


def test_it_leaves_after_its_share_and_waits_through_a_pause(client):
    job = client.submit(external())
    assert job.evaluate(square, workers=4, max_evaluations=3).status == "running"
    job.pause()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(job.evaluate, fn := Stoppable(answers=100))
        with pytest.raises(TimeoutError):
            running.result(1.2)
        job.resume()
    assert (running.result().status, len(fn.calls)) == ("succeeded", 17)


@pytest.mark.parametrize("workers", [3, 20], ids=["all busy", "a poll is open"])
@pytest.mark.parametrize("interrupt", [KeyboardInterrupt, SystemExit])
def test_an_interrupt_posts_what_is_finished_and_hands_the_rest_back(client, workers, interrupt):
    def leave(*_):
        wait_until(lambda: len(fn.calls) == min(workers + 2, 10))
        raise interrupt

    job, fn = client.submit(external(10)), Stoppable(answers=2)
    with pytest.raises(interrupt):
        job.evaluate(fn, workers=workers, on_result=leave)
    rest = job.ask(100).evaluations
    assert len(rest) == 8
    job.tell_many({assignment.id: 2 for assignment in rest})
    assert job.result().failed_evaluations == 0


def test_results_outlast_a_server_that_is_away_for_longer_than_the_lease(tmp_path, unused_port):
    calls, away = [], threading.Event()

    def simulate(design):
        calls.append(design)
        away.wait()
        return 1

    with (
        ThreadPoolExecutor() as pool,
        Server(tmp_path, port=unused_port, workers=1) as server,
        Client(server.url, retry_seconds=0) as client,
    ):
        job = client.submit(external(2, {"timeout_seconds": 1}))
        running = pool.submit(job.evaluate, simulate, workers=2)
        wait_until(lambda: len(calls) == 2)
        server.stop()
        away.set()
        server.start()
        ended = running.result()
    assert (ended.status, ended.failed_evaluations, len(calls)) == ("succeeded", 0, 2)


@pytest.fixture
def unused_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


SCRIPT = """
import os, sys, threading
from evoserve import Client

def hang(design):
    print(os.getpid(), flush=True)
    threading.Event().wait()

if {guard}:
    Client(sys.argv[1]).job(sys.argv[2]).evaluate(hang, processes={processes})
"""


def start_script(folder, job, server, processes, guard='__name__ == "__main__"'):
    script = folder / "script.py"
    script.write_text(SCRIPT.format(processes=processes, guard=guard))
    command = [sys.executable, script, server.url, job.id]
    return launched(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    ("processes", "sent"), [(False, signal.SIGINT), (True, signal.SIGINT), (True, signal.SIGKILL)]
)
def test_a_signal_leaves_no_function_running(client, server, tmp_path, processes, sent):
    job = client.submit(external(1))
    with start_script(tmp_path, job, server, processes) as script:
        evaluator = psutil.Process(int(script.stdout.readline()))
        script.send_signal(sent)
        script.communicate()
    wait_until(lambda: not is_running(evaluator))
    assert len(job.ask().evaluations) == (sent == signal.SIGINT)
    job.cancel()


def test_a_script_without_a_main_guard_is_told_so(client, server, tmp_path):
    job = client.submit(external(1))
    with start_script(tmp_path, job, server, processes=True, guard=True) as script:
        assert '__name__ == "__main__"' in script.communicate()[1]
    job.cancel()
