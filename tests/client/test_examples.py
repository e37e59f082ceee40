import json
import math
import shutil
import subprocess
import sys

import httpx
import pytest

from tests.client.samples import EXAMPLES
from tests.tiers import needs_a_server


@pytest.fixture
def solve(evoserve):
    def solve(path, *options):
        done = evoserve("run", path, "--json", *options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return solve


@pytest.fixture
def simulator_url():
    command = [sys.executable, EXAMPLES / "callback" / "simulator.py", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        yield simulator.stdout.readline().strip()
        simulator.terminate()


def test_the_welded_beam(solve, server):
    best = solve(EXAMPLES / "welded-beam.yaml", "--url", server.url)["best"]
    assert best["feasible"]
    assert best["outputs"]["cost"] == pytest.approx(1.724852, rel=0.02)


def test_the_formula(solve, server):
    best = solve(EXAMPLES / "formula.json", "--url", server.url)["best"]
    assert best["outputs"]["cost"] == pytest.approx(-18.5547, abs=1e-4)


def test_zdt1(solve, evoserve, server):
    job = solve(EXAMPLES / "zdt1.toml", "--url", server.url)
    points = json.loads(evoserve("front", job["id"], "--url", server.url, "--json").stdout)["points"]
    assert len(points) >= 50
    for point in points:
        assert point["outputs"]["f2"] == pytest.approx(1 - math.sqrt(point["outputs"]["f1"]), abs=0.05)


def test_the_plugin(solve):
    needs_a_server()
    best = solve(EXAMPLES / "plugin" / "job.yaml", "--plugins", EXAMPLES / "plugin", "--workers", 1)["best"]
    radius = (330 / (4 * math.pi)) ** (1 / 3)
    assert best["feasible"]
    assert best["outputs"]["metal"] == pytest.approx(3 * 330 / radius, rel=0.01)


def test_the_callback_is_paid_for_once(solve, server, simulator_url, tmp_path):
    path = tmp_path / "job.yaml"
    example = (EXAMPLES / "callback" / "job.yaml").read_text()
    path.write_text(example.replace("http://127.0.0.1:9000/simulate", simulator_url))
    first, second = (solve(path, "--url", server.url) for _ in range(2))
    calls = httpx.get(simulator_url.replace("/simulate", "/calls"), trust_env=False).json()["calls"]
    assert calls == first["objective_calls"] == second["cache_hits"] == 400
    assert first["best"]["feasible"]
    assert first["best"] == second["best"]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_compiled_program(solve, server, tmp_path):
    example, beam = EXAMPLES / "program", tmp_path / "beam"
    subprocess.run(["cc", "-o", beam, example / "beam.c"], check=True)
    options = ["--url", server.url, "--workers", 4, "--template", example / "beam.inp"]
    best = solve(example / "job.yaml", *options, "--", beam, "beam.inp")["best"]
    height = math.sqrt(6 * 2000 / (0.01 * 200e6))
    assert best["feasible"]
    assert best["outputs"]["mass"] == pytest.approx(7850 * 0.01 * height, rel=0.05)
