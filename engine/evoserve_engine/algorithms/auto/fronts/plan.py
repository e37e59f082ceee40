"""The search for a Pareto front."""

import numpy as np

from evoserve_engine.algorithms.base import AnyAlgorithm, Task
from evoserve_engine.algorithms.nsga2 import Nsga2
from evoserve_engine.algorithms.nsga3 import Nsga3


def plan(task: Task, population_size: int | None, rng: np.random.Generator) -> AnyAlgorithm:
    kind: type[AnyAlgorithm] = Nsga2 if task.objectives <= 3 else Nsga3
    return kind(task, kind.options_type.model_validate({"population_size": population_size}), rng)
