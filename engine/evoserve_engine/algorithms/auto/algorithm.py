"""The default: a search planned from the shape of the problem."""

import numpy as np

from evoserve_engine.algorithms.auto.fronts import plan as fronts
from evoserve_engine.algorithms.auto.single import plan as single
from evoserve_engine.algorithms.base import Algorithm, AnyAlgorithm, Task
from evoserve_engine.algorithms.evolution import PopulationOptions
from evoserve_engine.algorithms.gp import GeneticProgramming, GpOptions
from evoserve_engine.arrays import Designs
from evoserve_engine.population import Population


class Auto(Algorithm[PopulationOptions]):
    """Plans a portfolio of methods from the problem and the budget, and spends on whichever is paying off."""

    name = "auto"
    options_type = PopulationOptions
    takes_formulas = True
    saved = ("_planned",)

    def __init__(self, task: Task, options: PopulationOptions, rng: np.random.Generator) -> None:
        self._planned = _plan(task, options.population_size, rng)
        super().__init__(task, options, rng)

    @property
    def at_work(self) -> str:
        return self._planned.at_work

    def ask(self) -> Designs:
        return self._planned.ask()

    def tell(self, scored: Population) -> None:
        self._planned.tell(scored)
        self.population, self.generation = self._planned.population, self._planned.generation

    def absorb(self, scored: Population) -> None:
        self._planned.absorb(scored)
        self.population = self._planned.population


def _plan(task: Task, population_size: int | None, rng: np.random.Generator) -> AnyAlgorithm:
    if task.space.formulas:
        return GeneticProgramming(task, GpOptions(population_size=population_size), rng)
    return (fronts if task.objectives > 1 else single).plan(task, population_size, rng)
