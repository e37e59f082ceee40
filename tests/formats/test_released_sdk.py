"""The first release's SDK and command line against today's server."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.formats.reading import KEPT
from tests.service.definitions import external, formula
from tests.stack import environment


@pytest.fixture(scope="module")
def old_python(server, tmp_path_factory):
    """Runs Python with the released package in the place of today's, and returns what it printed."""
    folder = tmp_path_factory.mktemp("sdk")
    with tarfile.open(KEPT / "release-1" / "sdk.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    variables = environment(url=server.url, data_dir=folder / "data") | {"PYTHONPATH": str(folder)}

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, "-P", *arguments], env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run.package = folder / "evoserve"
    return run


def test_a_script_for_the_released_sdk(old_python, server):
    imported, *uses = old_python(Path(__file__).with_name("sdk_user.py"), server.url).splitlines()
    assert Path(imported).parent == old_python.package
    assert uses[-1] == "asynchronously"


def test_the_released_commands(old_python, server, tmp_path):
    def evoserve(command, *arguments):
        return old_python("-m", "evoserve", command, "--url", server.url, *arguments)

    imported = old_python("-c", "import evoserve.cli as cli; print(cli.__file__)")
    assert Path(imported.strip()).is_relative_to(old_python.package)
    cheap, paid = tmp_path / "cheap.json", tmp_path / "paid.json"
    cheap.write_text(json.dumps(formula(budget=100)))
    paid.write_text(json.dumps(external(4)))

    job = json.loads(evoserve("run", cheap, "--json"))
    assert (job["status"], job["evaluations"]) == ("succeeded", 100)
    assert job["id"] in evoserve("jobs", "--limit", "5")
    assert evoserve("history", job["id"], "--csv").startswith("generation,evaluations,")

    pulled = evoserve("submit", paid).strip()
    evoserve("evaluate", pulled, "--", "echo", "{x}")
    assert "succeeded" in evoserve("watch", pulled)
    assert len(evoserve("evaluations", pulled, "--csv").splitlines()) == 5
    assert server.get(pulled)["failed_evaluations"] == 0
