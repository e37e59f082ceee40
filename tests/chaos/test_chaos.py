"""A short chaos run: every kind of fault once. `python -m tests.chaos` makes a long one."""

import tempfile
from pathlib import Path

import pytest

from tests.chaos.cluster import WEIGHTS
from tests.chaos.editor import EDITED_KINDS
from tests.chaos.run import run_chaos
from tests.chaos.workload import KINDS


@pytest.mark.timeout(300)
def test_no_fault_changes_a_result_repeats_an_evaluation_or_breaks_a_stream():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # a socket's path must be short
        found = run_chaos(Path(folder), len(WEIGHTS), seed=1)
    assert found.violations == []
    assert set(found.jobs) == {*KINDS, *EDITED_KINDS}
    assert sum(map(bool, found.running)) >= len(WEIGHTS) - 2
    assert found.acknowledged
    assert found.reconnections
    assert set(found.edits) == {"correction", "retry", "designs", "definition"}
    assert {"made mid-run", "made on a spent budget", "sent again"} <= set(found.requests)
