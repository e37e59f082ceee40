"""The set-up scripts, on a copy in which nothing needs to be downloaded."""

import os
import shutil
import subprocess

import pytest

from tests.client.samples import ROOT


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    shutil.copy(ROOT / "pyproject.toml", folder)
    return folder


@pytest.mark.parametrize("script", ["evoserve", "test"])
def test_without_a_fitting_python_the_message_is_plain(checkout, script):
    environment = {**os.environ, "PYTHON": "false"}
    done = subprocess.run([checkout / "scripts" / script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("evoserve: Python 3.11 or newer is needed")
    assert not (checkout / ".venv").exists()
