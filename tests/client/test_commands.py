import json
import re
import socket
import subprocess
import sys
import uuid

import pytest
import typer.main

from evoserve import __version__
from evoserve.cli.app import app
from evoserve.data_folder import SERVER_FILE
from tests.client.samples import EXAMPLES, endless, failing, parabola, trade_off


@pytest.fixture
def submit(evoserve, job_file, server, monkeypatch):
    """Also points the test's other commands at the server."""
    monkeypatch.setenv("EVOSERVE_URL", server.url)
    return lambda definition: evoserve("submit", job_file(definition)).stdout.strip()


def record_server(folder, url):
    (folder / SERVER_FILE).write_text(json.dumps({"url": url}))


def test_the_version(evoserve):
    assert evoserve("--version").stdout == f"evoserve {__version__}\n"


@pytest.mark.slow
def test_help_lists_the_server_commands_without_importing_them():
    code = (
        "import atexit, sys, evoserve.cli; atexit.register(lambda: print(*sys.modules)); evoserve.cli.main()"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, "--help"], text=True)
    assert {"serve", "worker", "evoserve.cli.app"} <= set(printed.split())
    assert "evoserve_" not in printed
    assert not {"celery", "fastapi", "redis", "uvicorn", "scipy", "pandas", "matplotlib"} & set(
        printed.split()
    )


def test_a_server_command_gets_its_own_options(evoserve):
    assert "redis-url" in evoserve("serve", "--help").stdout


@pytest.mark.parametrize(
    "command", ["serve", "api", "worker", "export", "import", "keys create", "keys list"]
)
def test_the_help_of_a_server_command_names_values_and_not_python_types(evoserve, command):
    lines = evoserve(*command.split(), "--help").stdout.splitlines()
    options = "\n".join(line for line in lines if " --" in line and "--help" not in line)
    assert "--redis-url" in options
    assert not re.search(r"<(list|str|int|bool|path)|default: \(", options)


def test_every_option_is_also_a_variable():
    commands = typer.main.get_command(app).commands.values()
    options = [param for command in commands for param in command.params if param.opts[0].startswith("--")]
    assert len(options) > 40
    for option in options:
        assert option.envvar == "EVOSERVE_" + option.opts[0][2:].upper().replace("-", "_")


def test_run_keeps_progress_out_of_its_json(evoserve, job_file, server):
    done = evoserve("run", job_file(parabola()), "--url", server.url, "--json")
    job = json.loads(done.stdout)
    assert (done.returncode, job["status"]) == (0, "succeeded")
    assert job["id"] in done.stderr


def test_watch_and_result_print_the_same_answer(evoserve, submit):
    job_id = submit(parabola())
    watched = evoserve("watch", job_id)
    best = json.loads(evoserve("result", job_id, "--json").stdout)["best"]
    assert watched.stdout == evoserve("result", job_id).stdout
    assert repr(best["variables"]["x"]) in watched.stdout


@pytest.mark.parametrize("command", ["watch", "result"])
def test_a_failed_job_is_printed_and_exits_with_1(evoserve, submit, command):
    done = evoserve(command, submit(failing()), "--json")
    assert done.returncode == 1
    assert json.loads(done.stdout)["error"] in done.stderr


def test_a_jobs_life_and_its_exit_codes(evoserve, submit):
    job_id = submit(endless())
    assert evoserve("pause", job_id).stdout == f"Job {job_id} is paused.\n"
    steps = [
        (["result", "--timeout", "0"], 8),
        (["resume", "--stop", "max_evals=5"], 2),
        (["resume"], 0),
        (["cancel"], 0),
        (["result"], 7),
        (["pause"], 5),
        (["delete"], 0),
        (["watch"], 4),
    ]
    assert [(step, evoserve(*step, job_id).returncode) for step, _ in steps] == steps


def test_a_front_is_shown_and_its_job_extended(evoserve, submit):
    job_id = submit(trade_off())
    printed = evoserve("result", job_id).stdout
    whole = json.loads(evoserve("front", job_id, "--json").stdout)
    assert len(whole["points"]) > 10
    assert f"Hypervolume {whole['hypervolume']:.6g} " in printed
    assert len(json.loads(evoserve("front", job_id, "--limit", 3, "--json").stdout)["points"]) == 3
    assert len(evoserve("front", job_id, "--limit", 3, "--csv").stdout.splitlines()) == 4
    extended = evoserve("run", "--resume", job_id, "--stop", "max_evaluations=3e3", "--json")
    assert json.loads(extended.stdout)["evaluations"] == 3000


def test_jobs_are_listed_with_their_names_as_text(evoserve, submit):
    tag = uuid.uuid4().hex
    older, newer = (submit(parabola(name="[/b]\x1b[2J", tags=[tag])) for _ in range(2))
    listed = evoserve("jobs", "--tag", tag, "--limit", 1).stdout
    assert newer in listed
    assert older not in listed
    assert r"[/b]\x1b[2J" in listed


@pytest.mark.parametrize("command", ["run", "submit", "validate"])
def test_a_fault_that_the_server_finds_gets_its_file_and_line(evoserve, job_file, server, command):
    path = job_file({"constraints": ["x <= 1", "z >= 0"], **parabola()})
    done = evoserve(command, path, "--url", server.url)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: {path}:4: constraints[1]")


def test_the_data_folder_names_the_server(evoserve, job_file, server, tmp_path):
    record_server(tmp_path, server.url)
    assert evoserve("validate", job_file(parabola()), "--data-dir", tmp_path).stdout.endswith("is valid.\n")


def test_a_server_that_is_gone_exits_with_3_and_advice(evoserve, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        record_server(tmp_path, url)
        done = evoserve("jobs", "--data-dir", tmp_path)
    assert done.returncode == 3
    assert f"no answer from {url}" in done.stderr
    assert "evoserve serve" in done.stderr


def test_run_refuses_a_misspelt_field_before_it_starts_a_server(evoserve, job_file, tmp_path):
    done = evoserve("run", job_file(parabola(sed=1)), "--data-dir", tmp_path / "unused")
    assert done.returncode == 2
    assert "did you mean 'seed'?" in done.stderr
    assert not (tmp_path / "unused").exists()


def test_server_settings_draw_a_warning_with_url_only_when_typed(evoserve, server, monkeypatch, tmp_path):
    run = ("run", EXAMPLES / "formula.json", "--url", server.url, "--stop", "max_evaluations=10")
    monkeypatch.setenv("EVOSERVE_WORKERS", "2")
    monkeypatch.setenv("EVOSERVE_PLUGINS", str(tmp_path))
    quiet = evoserve(*run)
    assert quiet.returncode == 0
    assert "no effect" not in quiet.stderr
    assert "no effect" in evoserve(*run, "--workers", 2).stderr
    assert "no effect" in evoserve(*run, "--plugins", tmp_path).stderr


def test_plugins_draw_a_warning_when_the_data_folders_server_runs_already(evoserve, server):
    example = EXAMPLES / "plugin"
    done = evoserve("run", example / "job.yaml", "--plugins", example, "--data-dir", server.data_dir)
    assert done.returncode == 2
    assert f"no effect: the server at {server.url} runs already" in done.stderr


def test_a_python_file_is_not_taken_for_yaml(evoserve):
    assert "is Python, not a job" in evoserve("run", EXAMPLES / "plugin" / "can.py").stderr


@pytest.mark.parametrize("objectives", [["cost"], ["mass", "life"]])
def test_a_job_that_ran_out_of_time_without_a_result_says_so(evoserve, job_file, server, objectives):
    definition = parabola(evaluator={"type": "external"}, objectives=objectives, stop={"max_seconds": 0.05})
    ran = evoserve("run", job_file(definition), "--url", server.url)
    assert (ran.returncode, "knee" in ran.stdout) == (0, False)
    assert "succeeded: max_seconds" in ran.stdout
    assert "before any design had a result" in ran.stdout
    job_id = ran.stdout.split()[1]
    for command in ("result", "front", "history", "evaluations", "insights"):
        assert evoserve(command, job_id, "--url", server.url).returncode == 0, command
