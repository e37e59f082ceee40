import json
import shlex
import signal
import subprocess
import uuid

import psutil
import pytest

from evoserve.cli.reports import print_job
from evoserve.display.progress import summary
from evoserve.models import Job
from tests.client.samples import job_document, parabola
from tests.stack import EVOSERVE, is_running, launched, wait_until

SQUARE = ["awk", "BEGIN { print ({x} - 2)^2 }"]


@pytest.fixture(autouse=True)
def _on_the_server(_own_settings, server, monkeypatch):
    monkeypatch.setenv("EVOSERVE_URL", server.url)


def external(**evaluator):
    return parabola(evaluator={"type": "external", **evaluator}, stop={"max_evaluations": 30})


def test_a_program_solves_a_job_and_its_crashes_fail_single_designs(evoserve, server):
    script = 'BEGIN { if ({x} < 0) { print "no mesh" > "/dev/stderr"; exit 4 }; print ({x} - {best})^2 }'
    job_id = server.submit(external(params={"best": 2}) | {"algorithm": "ga"})
    done = evoserve("evaluate", job_id, "--workers", 3, "--json", "--", "awk", script)
    job = json.loads(done.stdout)
    assert (done.returncode, job["evaluations"]) == (0, 30)
    assert 0 < job["failed_evaluations"] < 30
    assert job["best"]["outputs"]["cost"] == pytest.approx((job["best"]["variables"]["x"] - 2) ** 2, rel=1e-4)
    assert "exited with code 4: no mesh" in done.stderr


def test_a_program_that_always_fails_exits_with_1(evoserve, server):
    done = evoserve("evaluate", server.submit(external()), "--", "false")
    assert done.returncode == 1
    assert done.stderr.count("A design failed") == 1


def test_five_different_failures_are_shown_and_the_last_keeps_its_lines(evoserve, server):
    script = 'BEGIN { print "no mesh at {x}\\nerror: giving up" > "/dev/stderr"; exit 1 }'
    messages = evoserve("evaluate", server.submit(external()), "--", "awk", script).stderr
    assert messages.count("A design failed") == 5
    assert messages.endswith("\n  error: giving up\n")


def test_run_goes_on_with_a_failed_job_once_the_command_is_mended(evoserve, job_file):
    failed = json.loads(evoserve("run", job_file(external()), "--json", "--", "false").stdout)
    job = json.loads(evoserve("run", "--resume", failed["id"], "--json", "--", *SQUARE).stdout)
    assert (failed["status"], job["status"], job["evaluations"]) == ("failed", "succeeded", 30)


def test_all_workers_of_a_run_get_a_design_at_once(evoserve, job_file, tmp_path):
    (folder := tmp_path / "started").mkdir()
    meeting = f"touch {folder}/$$; until [ $(ls {folder} | wc -l) -ge 8 ]; do sleep 0.02; done; echo 1"
    path = job_file(external() | {"stop": {"max_evaluations": 8}})
    done = evoserve("run", path, "--workers", 8, "--timeout", 30, "--json", "--", "sh", "-c", meeting)
    job = json.loads(done.stdout)
    assert (job["definition"]["parallelism"], job["evaluations"], job["failed_evaluations"]) == (8, 8, 0)


@pytest.mark.parametrize(("own", "options"), [(3, ["--workers", 8]), (None, [])])
def test_run_leaves_parallelism_alone_if_it_is_set_or_workers_are_not(evoserve, job_file, own, options):
    path = job_file(external() | {"parallelism": own, "stop": {"max_evaluations": 3}})
    job = json.loads(evoserve("run", path, *options, "--json", "--", *SQUARE).stdout)
    assert job["definition"].get("parallelism") == own


@pytest.mark.parametrize(("parallelism", "warned"), [(None, True), (2, True), (3, False)])
def test_evaluate_says_when_workers_may_idle(evoserve, server, parallelism, warned):
    job_id = server.submit(external() | {"parallelism": parallelism, "stop": {"max_evaluations": 3}})
    assert ("may idle" in evoserve("evaluate", job_id, "--workers", 3, "--", *SQUARE).stderr) == warned


def test_a_program_without_the_dashes_gets_advice(evoserve, job_file):
    done = evoserve("run", job_file(external()), "./simulate", "{x}")
    assert done.returncode == 2
    assert done.stderr == "error: unexpected argument './simulate'; a program to run goes after --\n"


def test_run_without_a_program_says_how_to_evaluate_its_job(evoserve, job_file):
    command = [*EVOSERVE, "run", job_file(external() | {"stop": {"max_evaluations": 3}})]
    with launched(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        advice = next(line for line in run.stderr if "needs an evaluator" in line)
        evoserve(*advice.partition(": evoserve ")[2].split()[:-1], *SQUARE)
        assert run.wait() == 0


@pytest.mark.parametrize(
    "arguments", [[], ["--", "no-such-simulator"], ["--template", "no-such-deck", "--", "true"]]
)
def test_a_bad_command_costs_no_design(evoserve, server, arguments):
    job_id = server.submit(external())
    assert evoserve("evaluate", job_id, *arguments).returncode == 2
    assert server.post(job_id, "/cancel")["evaluations"] == 0


def test_run_submits_nothing_if_the_command_does_not_suit_the_job(evoserve, job_file):
    tag = uuid.uuid4().hex
    done = evoserve("run", job_file(parabola(tags=[tag])), "--", *SQUARE)
    assert (done.returncode, "external" in done.stderr) == (2, True)
    assert evoserve("jobs", "--tag", tag).stdout == "No jobs.\n"


def interrupt(arguments, stop_signal):
    """Signals the command once two simulations run, and sees that they end."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [*EVOSERVE, *arguments, "--workers", "2", "--json", "--", "sleep", "600"]
    with launched(command, **pipes) as run:

        def simulations():
            found = [child for child in psutil.Process(run.pid).children() if child.name() == "sleep"]
            return len(found) == 2 and found

        running = wait_until(simulations)
        run.send_signal(stop_signal)
        printed, messages = run.communicate()
    assert run.returncode == 130
    assert not any(map(is_running, running))
    return json.loads(printed), messages


@pytest.mark.parametrize("stop_signal", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_hands_the_designs_back(evoserve, server, stop_signal):
    job, _ = interrupt(["evaluate", server.submit(external(timeout_seconds=3600))], stop_signal)
    job = json.loads(evoserve("evaluate", job["id"], "--json", "--", *SQUARE).stdout)
    assert (job["evaluations"], job["failed_evaluations"]) == (30, 0)


def test_an_interrupted_run_advises_its_own_command(evoserve, job_file):
    job, messages = interrupt(["run", job_file(external(timeout_seconds=3600))], signal.SIGINT)
    _, *advice = shlex.split(messages.partition("To go on: ")[2])
    assert (job["status"], advice[-5:]) == ("paused", ["--workers", "2", "--", "sleep", "600"])
    assert "30 evaluations (0 cached, 0 failed)" in evoserve(*advice[:-2], *SQUARE).stdout


def test_the_cache_is_shown_and_cleared(evoserve, job_file):
    name = uuid.uuid4().hex
    run = ["run", job_file(external(name=name)), "--", *SQUARE]
    evoserve(*run)
    assert "(30 cached" in evoserve(*run).stdout
    (row,) = (line for line in evoserve("cache").stdout.splitlines() if name in line)
    evaluator = row.split()[0]
    assert evoserve("cache", evaluator, "--limit", 3).stdout.count("cost=") == 3
    assert evoserve("clear-cache").returncode == 2
    assert json.loads(evoserve("clear-cache", evaluator, "--json").stdout) == {"removed": 30}
    assert "(0 cached" in evoserve(*run).stdout


def test_standard_errors_the_stage_and_waiting_are_shown(capsys):
    best = {"variables": {}, "outputs": {"cost": 2.5}, "feasible": True, "violation": 0}
    best |= {"samples": 12, "standard_errors": {"cost": 0.03125}}
    job = Job.model_validate(job_document(best=best, stage=0, waiting="no evaluator"))
    print_job(job)
    printed = " ".join(capsys.readouterr().out.split())
    assert "stage 0, seed 1 Waiting: no evaluator" in printed
    assert "mean of 12 standard error cost 2.5 0.0312" in printed
    assert "stage 0" in summary(job)


def test_a_missing_file_is_one_failure_whatever_the_folder_and_points_to_copy(evoserve, server):
    done = evoserve("evaluate", server.submit(external()), "--", "sh", "-c", 'LC_ALL=C cat "$PWD/mesh.dat"')
    assert done.stderr.count("A design failed") == done.stderr.count("--copy PATH") == 1
    assert "<the design's folder>/mesh.dat" in done.stderr


def test_a_job_file_in_place_of_an_id_points_to_run(evoserve, job_file):
    path = job_file(external())
    done = evoserve("evaluate", path, "--", *SQUARE)
    assert done.returncode == 2
    assert f"evoserve run {path} --" in done.stderr
