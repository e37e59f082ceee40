"""Which runs a command line asks for."""

from collections.abc import Sequence
from itertools import product

from benchmarks.quality.methods import PEERS, SMALL_BUDGET
from benchmarks.quality.records import Run
from benchmarks.quality.suites import SUITES


def runs_of(
    name: str,
    methods: Sequence[str] = (),
    problems: Sequence[str] = (),
    seeds: int | None = None,
    *,
    paid: bool,
) -> list[Run]:
    """Of the methods and problems that are named, those that the suite has. Every suite has all of ours."""
    suite = SUITES[name]
    chosen = [
        method for method in methods if method not in PEERS or method in (*suite.peers, *suite.left_out)
    ]
    paid = paid or suite.budget <= SMALL_BUDGET
    return [
        Run(name, method, problem, seed, suite.budget, paid and method not in PEERS)
        for method, problem, seed in product(
            dict.fromkeys(chosen if methods else (suite.ours, *suite.peers)),
            suite.problems,
            suite.seeds[:seeds],
        )
        if problem in problems or not problems
    ]
