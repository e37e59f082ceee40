"""The search for one objective, when there are evaluations to spare."""

import numpy as np

from evoserve_engine.algorithms.base import AnyAlgorithm, Task
from evoserve_engine.algorithms.ga import GeneticAlgorithm
from evoserve_engine.algorithms.hybrid import Hybrid
from evoserve_engine.algorithms.local.registry import fitting


def plan(task: Task, population_size: int | None, rng: np.random.Generator) -> AnyAlgorithm:
    kind: type[AnyAlgorithm] = Hybrid if not task.noisy and fitting(task) else GeneticAlgorithm
    return kind(task, kind.options_type.model_validate({"population_size": population_size}), rng)
