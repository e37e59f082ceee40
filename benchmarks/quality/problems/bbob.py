"""The 24 BBOB functions, with real and with mixed variables. The seed is the instance."""

import contextlib
import tempfile
from collections.abc import Callable

import numpy as np

from benchmarks.quality.case import Box, Function, Goal
from evoserve_engine.arrays import Floats

NAMES = tuple(f"f{number}" for number in range(1, 25))
GROUPS = {
    "separable": NAMES[:5],
    "moderate": NAMES[5:9],
    "ill-conditioned": NAMES[9:14],
    "rugged": NAMES[14:19],
    "deceptive": NAMES[19:],
}


def cube(dimensions: int) -> Box:
    return Box(np.full(dimensions, -5.0), np.full(dimensions, 5.0))


def _by_row(function: Callable[[Floats], float]) -> Callable[[Floats], Floats]:
    return lambda designs: np.array([[function(design)] for design in designs])


def real(dimensions: int, name: str, instance: int) -> Function:
    from cocoex import BareProblem

    function = BareProblem("bbob", int(name[1:]), dimensions, instance)
    return Function(cube(dimensions), _by_row(function), Goal(function.best_value()))


def mixed(dimensions: int, name: str, instance: int) -> Function:
    from cocoex import Suite

    suite = Suite(
        "bbob-mixint", f"instances: {instance}", f"dimensions: {dimensions} function_indices: {name[1:]}"
    )
    function = suite[0]
    # This suite gives away its best design only as a file in the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        function._best_parameter("print")
        optimum = float(function(np.loadtxt("._bbob_problem_best_parameter.txt")))
    if not function.final_target_hit:
        raise RuntimeError(f"COCO does not confirm the optimum of {function.id}")
    low, high = np.array(function.lower_bounds), np.array(function.upper_bounds)
    return Function(Box(low, high, function.number_of_integer_variables), _by_row(function), Goal(optimum))
