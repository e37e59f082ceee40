"""The genetic algorithm for one objective."""

import numpy as np

from evoserve.models.base import invalid
from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.evolution import Evolution, EvolutionOptions
from evoserve_engine.arrays import Indices
from evoserve_engine.operators.ranking import score
from evoserve_engine.population import Population

# A collapsed population can crawl downhill for ever by rounding errors. A move counts as progress only if
# it is more than this share of a value, or of the value's range if that is smaller.
_LEAST_MOVE = 1e-9


class GeneticAlgorithm(Evolution[EvolutionOptions]):
    """A genetic algorithm for one objective and any mixture of variables. It restarts when it stalls."""

    name = "ga"
    options_type = EvolutionOptions
    saved = ("_mark",)
    _usual_differential_share = 0.5

    def __init__(self, task: Task, options: EvolutionOptions, rng: np.random.Generator) -> None:
        require_one_objective(self.name, task)
        super().__init__(task, options, rng)
        self._mark = task.nobody()

    def _usual_size(self, genes: int) -> int:
        return min(40 + genes, 100)

    def _order(self, members: Population) -> Indices:
        return members.order()

    def _note_progress(self) -> bool:
        if len(self._mark):
            if score(self.population, 0) == score(self._mark, 0):
                return False
            space, best = self.task.space, self.population.designs[0]
            least = _LEAST_MOVE * np.minimum(np.abs(best), space.high - space.low)
            if not (np.abs(best - self._mark.designs[0]) > least).any():
                return False
        self._mark = self.population[:1]
        return True


def require_one_objective(name: str, task: Task) -> None:
    if task.objectives > 1:
        cause = f"'{name}' takes one objective, but the job has {task.objectives}"
        raise invalid((("name",), f"{cause}; use 'nsga2', or give every objective a weight"))
