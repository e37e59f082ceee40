"""Pareto fronts beside those of pymoo's NSGA-II, as a Markdown table. Exits with 1 if `nsga2` is behind.

A score is the hypervolume of at most 100 points as a share of the true front's, with the objectives scaled to
that front's range and the reference point at 1.1. For DTLZ7 and the constrained problems, the non-dominated
points of all runs together stand in for the true front. A figure is the median over the seeds.

Every population has 100 members, and all other settings are defaults. The points that are scored:

- pymoo: the feasible, non-dominated members of its final population.
- population: the same of ours. This is the like-for-like figure, and it decides the last column.
- front: what `/front?limit=100` returns, which is chosen from all that the job has evaluated.

Needs the extra `benchmarks`.
"""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from benchmarks.command import THREAD_COUNTS, print_line, whole_number
from benchmarks.published.runner import solve
from evoserve_engine import pareto
from evoserve_engine.arrays import Floats
from evoserve_engine.problems.optima import front

POINTS = 100
_TRUE_POINTS = 20_000
_REFERENCE = 1.1


class Case(NamedTuple):
    peer_name: str
    params: dict[str, Any] = {}
    """Those that give our problem the size of pymoo's."""
    known: bool = False
    """It is scored against its true front."""


CASES = {
    **{name: Case(name, known=True) for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1")},
    "dtlz2": Case("dtlz2", {"dimensions": 10}, known=True),
    "dtlz7": Case("dtlz7", {"dimensions": 10}),
    "osy": Case("osy"),
    "tnk": Case("tnk"),
    "welded_beam_front": Case("welded_beam"),
    "car_side_impact": Case("carside"),
}


def peer_points(name: str, budget: int, seed: int) -> Floats:
    problem = get_problem(CASES[name].peer_name)
    final = minimize(problem, NSGA2(pop_size=POINTS), ("n_eval", budget), seed=seed).pop
    return np.asarray(final.get("F")[final.get("feas")])


def our_points(name: str, algorithm: dict[str, Any], budget: int, seed: int) -> tuple[Floats, Floats]:
    """The costs of the final population's feasible members, and those of the job's front."""
    search = solve(
        {
            "evaluator": {"type": "plugin", "name": name, "params": CASES[name].params},
            "algorithm": {"population_size": POINTS} | algorithm,
            "stop": {"max_evaluations": budget},
            "seed": seed,
        }
    )
    members, archived = search.algorithm.population, search.ledger.archive.scored.costs
    return members.costs[members.feasible], archived[pareto.cover(archived, POINTS)]


def medians(name: str, columns: list[list[Floats]]) -> list[float]:
    """The median score of each column, which holds the points of one run for each seed."""
    if CASES[name].known:
        best = front(name, _TRUE_POINTS)
    elif len(best := np.concatenate([points for runs in columns for points in runs])):
        best = moocore.filter_dominated(best)
    else:
        return [0.0] * len(columns)
    low, extent = best.min(axis=0), np.ptp(best, axis=0)

    def volume(points: Floats) -> float:
        return pareto.hypervolume((points - low) / np.where(extent, extent, 1), np.full(len(low), _REFERENCE))

    return [float(np.median([volume(points) for points in runs])) / volume(best) for runs in columns]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.fronts", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", action="append", choices=CASES, metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--seeds", type=whole_number, default=3, metavar="N", help="runs for each figure")
    parser.add_argument(
        "--budget", type=whole_number, default=10_000, metavar="N", help="evaluations in a run"
    )
    parser.add_argument(
        "--jobs", type=whole_number, default=1, metavar="N", help="processes; changes no figure"
    )
    return parser.parse_args()


def main() -> int:
    arguments = _arguments()
    seeds, algorithms = range(1, arguments.seeds + 1), ("nsga2", "nsga3", "pareto_ga")
    titles = [f"{algorithm} {points}" for algorithm in algorithms for points in ("population", "front")]
    print_line("problem", "pymoo", *titles, "nsga2 no worse")
    print_line(*["---"] * (len(titles) + 3))
    table = []
    os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))  # The pool's processes make all the runs.
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for name in arguments.only or CASES:
            columns = [list(pool.map(partial(peer_points, name, arguments.budget), seeds))]
            for algorithm in algorithms:
                runs = pool.map(partial(our_points, name, {"name": algorithm}, arguments.budget), seeds)
                columns += map(list, zip(*runs, strict=True))
            table.append(row := medians(name, columns))
            print_line(name, *(f"{score:.4f}" for score in row), "yes" if row[1] >= row[0] else "NO")
    print_line("mean", *(f"{score:.4f}" for score in np.mean(table, axis=0)), "")
    return int(any(ours < peer for peer, ours, *_ in table))


if __name__ == "__main__":
    sys.exit(main())
