"""The G problems as pymoo defines them, with their constraints seen only as outputs."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.quality.case import Box, Function, Goal
from evoserve_engine.arrays import Floats

NAMES = tuple(f"g{number}" for number in range(1, 14))
HELD_OUT = ("g14", "g15", "g16", "g18", "g19", "g21", "g23", "g24")
_SOLVED = np.array([1e-4])
# The design that pymoo lists falls short of the best known by more than the target allows.
_BETTER_OPTIMA = {"g18": -(3**0.5) / 2}


def from_pymoo(problem: Any) -> Function:
    def outputs(designs: Floats) -> Floats:
        return np.hstack(problem.evaluate(designs, return_values_of=["F", "G", "H"]))

    low, high = np.array(problem.xl, float), np.array(problem.xu, float)
    return Function(Box(low, high, 0, problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr), outputs)


def _g12(designs: Floats) -> Floats:
    """pymoo's values, but from the nearest of the 729 balls: it tries them all, which takes 9 ms a call."""
    nearest = np.clip(designs.round(), 1, 9)
    cost = ((designs - 5) ** 2).sum(axis=1) / 100 - 1
    return np.column_stack((cost, ((designs - nearest) ** 2).sum(axis=1) - 0.0625))


def g_problem(name: str, seed: int) -> Function:
    from pymoo.problems import get_problem

    problem = get_problem(name)
    optimum = _BETTER_OPTIMA.get(name, float(problem.pareto_front().min()))
    case = replace(from_pymoo(problem), goal=Goal(optimum, _SOLVED, relative=True))
    return replace(case, outputs=_g12) if name == "g12" else case
