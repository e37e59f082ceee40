"""Does faults to a real server while jobs run, and checks that none of them changes a result."""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from tests.chaos.run import run_chaos


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    folder, began = Path(tempfile.mkdtemp(prefix="chaos-", dir="/tmp")), time.monotonic()
    print(f"The logs are in {folder}, which stays if a check fails")

    def note(text):
        print(f"{time.monotonic() - began:6.1f} s  {text}", flush=True)

    found = run_chaos(folder, options.faults, options.seed, note)
    print(f"{found.faults.total()} faults in {time.monotonic() - began:.0f} s: {dict(found.faults)}")
    print(f"{sum(map(bool, found.running))} struck running jobs, {sum(found.running)} in all")
    print(f"{found.jobs.total()} jobs: {dict(found.jobs)}")
    print(f"{found.acknowledged} acknowledged evaluations, {found.held_up} sent late by a woken dispatcher")
    print(f"{found.events} events, on streams that resumed {found.reconnections} times")
    print(f"{found.edits.total()} edits: {dict(found.edits)}; {dict(found.requests)}")
    print(f"{len(found.violations)} violations", *found.violations, sep="\n")
    if found.violations:
        sys.exit(1)
    shutil.rmtree(folder)


main()
