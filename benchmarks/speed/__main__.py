"""Times jobs through a server of its own, beside peers in process. Exits with 1 if a target is missed.

Nothing else should run on the machine meanwhile.
"""

import argparse
import importlib
import os
import sys

from benchmarks.command import THREAD_COUNTS, print_line, whole_number
from benchmarks.speed.figures import HEADINGS, Effort

# By name, a part's module and function. They are imported late, since only some need the peers.
_PARTS = {
    "ga": ("searching", "genetic_algorithm"),
    "nsga2": ("searching", "nsga2"),
    "pull": ("pulling", "pulling"),
    "latency": ("latency", "latency"),
    "slots": ("slots", "slots"),
    "search-growth": ("growth", "search_growth"),
    "store-growth": ("growth", "store_growth"),
    "given": ("given", "given_rows"),
    "crowd": ("crowd", "crowd"),
    "store-cost": ("store_cost", "store_cost"),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=[*_PARTS], help="by default all")
    parser.add_argument("--seconds", type=whole_number, default=4, help="the length of one timed run")
    parser.add_argument(
        "--rounds", type=whole_number, default=3, help="the runs that a figure is the median of"
    )
    parser.add_argument("--crowd", type=whole_number, default=1000, help="the jobs and streams at once")
    given = parser.parse_args()
    os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))
    try:
        parts = [
            getattr(importlib.import_module(f"benchmarks.speed.{module}"), function)
            for module, function in map(_PARTS.__getitem__, given.only)
        ]
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} not found; run: {sys.executable} -m pip install -e '.[benchmarks]'")
    print_line(*HEADINGS)
    print_line(*["---"] * len(HEADINGS))
    missed = False
    for part in parts:
        for figure in part(Effort(given.seconds, given.rounds, given.crowd)):
            print_line(*figure.cells())
            missed |= not figure.reaches(figure.must)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
