"""The default: an algorithm chosen from the shape of the problem."""

import numpy as np

from evoserve_engine.algorithms.base import Algorithm, AnyAlgorithm, Task
from evoserve_engine.algorithms.evolution import PopulationOptions
from evoserve_engine.algorithms.ga import GeneticAlgorithm
from evoserve_engine.algorithms.gp import GeneticProgramming
from evoserve_engine.algorithms.hybrid import Hybrid
from evoserve_engine.algorithms.local.registry import fitting
from evoserve_engine.algorithms.nsga2 import Nsga2
from evoserve_engine.algorithms.nsga3 import Nsga3
from evoserve_engine.arrays import Designs
from evoserve_engine.population import Population


class Auto(Algorithm[PopulationOptions]):
    """Picks `nsga2` for a front, `hybrid` if a local search fits and there is no noise, else `ga`.

    A front of four objectives or more gets `nsga3`, and a job with a `formula` variable gets `gp`.
    """

    name = "auto"
    options_type = PopulationOptions
    takes_formulas = True
    saved = ("_chosen",)

    def __init__(self, task: Task, options: PopulationOptions, rng: np.random.Generator) -> None:
        kind = _suited_to(task)
        self._chosen = kind(task, kind.options_type.model_validate(options.model_dump()), rng)
        super().__init__(task, PopulationOptions(population_size=self._chosen.options.population_size), rng)

    @property
    def at_work(self) -> str:
        return self._chosen.at_work

    def ask(self) -> Designs:
        return self._chosen.ask()

    def tell(self, scored: Population) -> None:
        self._chosen.tell(scored)
        self.population, self.generation = self._chosen.population, self._chosen.generation

    def absorb(self, scored: Population) -> None:
        self._chosen.absorb(scored)
        self.population = self._chosen.population


def _suited_to(task: Task) -> type[AnyAlgorithm]:
    if task.space.formulas:
        return GeneticProgramming
    if task.objectives > 1:
        return Nsga2 if task.objectives <= 3 else Nsga3
    return Hybrid if not task.noisy and fitting(task) else GeneticAlgorithm
