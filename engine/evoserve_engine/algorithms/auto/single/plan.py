"""The search for one objective, when there are evaluations to spare."""

import numpy as np

from evoserve_engine.algorithms.auto.single.portfolio import Portfolio
from evoserve_engine.algorithms.base import AnyAlgorithm, Task
from evoserve_engine.algorithms.cma.run import numeric_columns
from evoserve_engine.algorithms.ga import GeneticAlgorithm
from evoserve_engine.algorithms.hybrid import Hybrid
from evoserve_engine.algorithms.local.polytope_walk import PolytopeWalk
from evoserve_engine.algorithms.local.quasi_newton import QuasiNewton
from evoserve_engine.algorithms.local.registry import fitting


def plan(task: Task, population_size: int | None, rng: np.random.Generator) -> AnyAlgorithm:
    kind = _kind(task)
    return kind(task, kind.options_type.model_validate({"population_size": population_size}), rng)


def _kind(task: Task) -> type[AnyAlgorithm]:
    if task.noisy or not fitting(task):
        return GeneticAlgorithm
    genes = task.space.genes
    on_lines = len(numeric_columns(task.space)) == genes
    # Only `hybrid` breeds labels and orders, walks in a polytope, and descends on a few columns at a time.
    if on_lines and genes <= QuasiNewton.most_columns and not PolytopeWalk.fits(task):
        return Portfolio
    return Hybrid
