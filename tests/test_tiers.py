"""The quick tier, on a small suite of its own."""

import subprocess
import sys

import pytest

from tests.stack import ROOT

SUITE = """
import subprocess, pytest

def test_plain(): ...

@pytest.mark.slow
def test_long(): ...

def test_with_a_store(valkey): ...

def test_with_a_server(server): ...

def test_that_starts_its_own():
    subprocess.run(["nowhere/valkey-server", "--port", "0"])
"""


@pytest.mark.slow
def test_the_quick_tier_leaves_out_slow_tests_and_starts_no_server(tmp_path):
    (suite := tmp_path / "test_suite.py").write_text(SUITE)
    options = ["-c", ROOT / "pyproject.toml", "-p", "tests.conftest", "-p", "no:cacheprovider", "--quick"]
    command = [sys.executable, "-m", "pytest", *options, "--basetemp", tmp_path / "temporary", suite]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "1 failed, 1 passed, 2 skipped, 1 deselected" in printed
    assert "the quick tier starts no server" in printed
