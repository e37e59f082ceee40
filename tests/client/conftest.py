import json
import os
import sys
from subprocess import CompletedProcess

import pytest

from evoserve.cli import main


@pytest.fixture(autouse=True)
def _own_settings(monkeypatch, tmp_path):
    """Keeps the developer's own server, data and terminal settings out of the tests."""
    for name in list(os.environ):
        if name.startswith("EVOSERVE_") or name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("EVOSERVE_DATA_DIR", str(tmp_path / "data"))


@pytest.fixture
def evoserve(monkeypatch, capsys):
    """Runs the command in this process, which saves starting Python for each."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["evoserve", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return CompletedProcess(arguments, end.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def job_file(tmp_path):
    def write(definition):
        path = tmp_path / "job.json"
        path.write_text(json.dumps(definition, indent=2))
        return path

    return write
