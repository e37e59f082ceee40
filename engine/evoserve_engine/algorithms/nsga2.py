"""NSGA-II, by Deb, Pratap, Agarwal and Meyarivan."""

import numpy as np

from evoserve.models.base import invalid
from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.evolution import Evolution, EvolutionOptions
from evoserve_engine.arrays import Floats, Indices
from evoserve_engine.operators.ranking import pareto_order
from evoserve_engine.population import Population


class Nsga2(Evolution[EvolutionOptions]):
    """A genetic algorithm for a Pareto front of two or more objectives, with any mixture of variables.

    It ranks designs by non-dominated sorting, and spreads them along the front by crowding distance.
    """

    name = "nsga2"
    options_type = EvolutionOptions
    saved = ("_scores",)

    def __init__(self, task: Task, options: EvolutionOptions, rng: np.random.Generator) -> None:
        if task.objectives < 2:
            cause = "'nsga2' needs two or more objectives without weights; use 'ga' or 'hybrid'"
            raise invalid((("name",), cause))
        super().__init__(task, options, rng)
        self._scores: Floats = np.empty(0)

    def _usual_size(self, genes: int) -> int:
        return 100

    def _order(self, members: Population) -> Indices:
        return pareto_order(members)

    def _note_progress(self) -> bool:
        before = self._scores
        self._scores = np.sort(np.column_stack((self.population.violation, self.population.costs)), axis=0)
        return not np.array_equal(self._scores, before)
