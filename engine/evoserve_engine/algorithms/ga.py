"""The genetic algorithm for one objective."""

import numpy as np

from evoserve.models.base import invalid
from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.evolution import Evolution, EvolutionOptions
from evoserve_engine.arrays import Floats, Indices
from evoserve_engine.operators.ranking import score
from evoserve_engine.population import Population


class GeneticAlgorithm(Evolution[EvolutionOptions]):
    """A genetic algorithm for one objective and any mixture of variables. It restarts when it stalls."""

    name = "ga"
    options_type = EvolutionOptions

    def __init__(self, task: Task, options: EvolutionOptions, rng: np.random.Generator) -> None:
        require_one_objective(self.name, task)
        super().__init__(task, options, rng)

    def _usual_size(self, genes: int) -> int:
        return min(20 + 4 * genes, 100)

    def _order(self, members: Population) -> Indices:
        return members.order()

    def _standing(self) -> Floats:
        return np.array(score(self.population, 0))


def require_one_objective(name: str, task: Task) -> None:
    if task.objectives > 1:
        cause = f"'{name}' takes one objective, but the job has {task.objectives}"
        raise invalid((("name",), f"{cause}; use 'nsga2', or give every objective a weight"))
