"""Scores our algorithms and their peers on the 24 BBOB functions, and prints a Markdown table.

A score is the share of the 51 targets, from 1e2 down to 1e-8 above the optimum, that a run has reached within
its budget. Exits with 1 if one of ours is more than 0.02 behind the peer that implements the same method.
Needs the `benchmarks` extra.
"""

import argparse
import contextlib
import itertools
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.command import THREAD_COUNTS, print_line, whole_number
from benchmarks.published.runner import drive
from evoserve.models import JobDefinition
from evoserve_engine.algorithms import ALGORITHMS
from evoserve_engine.arrays import Floats
from evoserve_engine.search import build_search

BOUND = 5.0
TARGETS = np.logspace(2, -8, 51)
FUNCTIONS = range(1, 25)
GROUPS = {
    "separable": slice(0, 5),
    "moderate": slice(5, 9),
    "ill-conditioned": slice(9, 14),
    "rugged": slice(14, 19),
    "deceptive": slice(19, 24),
    "all": slice(0, 24),
}
USUAL_METHODS = ("cma", "cmaes", "de", "auto")
COUNTERPARTS = {"cmaes": "cma"}
MARGIN = 0.02


class FinishedError(Exception):
    """The budget is spent or the last target reached, so nothing more can change the score."""


class Trial:
    """One function as a method sees it. It keeps the score, and ends the run by raising `FinishedError`."""

    def __init__(self, function: Callable[[Floats], float], optimum: float, budget: int) -> None:
        self._function, self._optimum, self.budget = function, optimum, budget
        self._calls, self._error = 0, np.inf

    def __call__(self, x: Floats) -> float:
        if self._calls == self.budget or self._error <= TARGETS[-1]:
            raise FinishedError
        cost = float(self._function(x))
        self._calls, self._error = self._calls + 1, min(self._error, cost - self._optimum)
        return cost

    @property
    def score(self) -> float:
        return float(np.mean(self._error <= TARGETS))


def ours(name: str, trial: Trial, dimensions: int, seed: int) -> None:
    """A job in the engine, which treats the function as cheap and counts every proposal."""
    job = {
        "variables": [{"name": "x", "low": -BOUND, "high": BOUND, "size": dimensions}],
        "evaluator": {"type": "external"},
        "algorithm": {"name": name},
        "stop": {"max_evaluations": trial.budget},
        "seed": seed,
        "cache": "off",
    }
    search = build_search(JobDefinition.model_validate(job), paid=False)
    drive(search, lambda designs: {"cost": np.array([trial(x) for x in designs])}, search.start([]))


def cma_ipop(trial: Trial, dimensions: int, seed: int) -> None:
    with warnings.catch_warnings(action="ignore"):  # It warns if it cannot plot.
        import cma

    start = partial(np.random.default_rng(seed).uniform, -0.8 * BOUND, 0.8 * BOUND, dimensions)
    options = {"bounds": [-BOUND, BOUND], "seed": seed, "verbose": -9}
    cma.fmin2(trial, start, 0.4 * BOUND, options, restarts=100, incpopsize=2)


# A peer is one function like `cma_ipop` and an entry here. Ours are all here, by their names.
METHODS: dict[str, Callable[[Trial, int, int], None]] = {
    "cma": cma_ipop,
    **{name: partial(ours, name) for name in ALGORITHMS},
}


def score(method: str, dimensions: int, budget: int, problem: tuple[int, int]) -> float:
    from cocoex import BareProblem

    number, instance = problem
    function = BareProblem("bbob", number, dimensions, instance)
    trial = Trial(function, function.best_value(), budget)
    with contextlib.suppress(FinishedError):
        METHODS[method](trial, dimensions, 100 * instance + number)
    return trial.score


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bbob", description=__doc__)
    parser.add_argument("--dimensions", type=int, choices=(2, 3, 5, 10, 20, 40), default=10)
    parser.add_argument(
        "--budget", type=whole_number, default=10_000, metavar="N", help="evaluations in a run"
    )
    parser.add_argument("--instances", type=whole_number, default=3, metavar="N", help="run instances 1 to N")
    parser.add_argument("--only", action="append", choices=METHODS, help="run this method; may be repeated")
    parser.add_argument(
        "--jobs", type=whole_number, default=1, metavar="N", help="processes; changes no figure"
    )
    return parser.parse_args()


def main() -> int:
    arguments = _arguments()
    os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))  # For the pool's processes, which do all the work.
    problems = list(itertools.product(FUNCTIONS, range(1, arguments.instances + 1)))
    print_line("method", *GROUPS)
    print_line(*["---"] * (1 + len(GROUPS)))
    totals = {}
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for method in arguments.only or USUAL_METHODS:
            runs = pool.map(partial(score, method, arguments.dimensions, arguments.budget), problems)
            scores = np.reshape(list(runs), (len(FUNCTIONS), -1))
            totals[method] = scores.mean()
            print_line(method, *(f"{scores[functions].mean():.3f}" for functions in GROUPS.values()))
    behind = [
        f"{name} is more than {MARGIN} behind {peer}"
        for name, peer in COUNTERPARTS.items()
        if {name, peer} <= totals.keys() and totals[name] < totals[peer] - MARGIN
    ]
    for line in behind:
        print(line, file=sys.stderr)
    return int(bool(behind))


if __name__ == "__main__":
    sys.exit(main())
