"""A short search for the front of a forecast, which costs no evaluation."""

import dataclasses

import numpy as np

from evoserve_engine.algorithms.auto.fronts.breeding import Crossing, Differential
from evoserve_engine.algorithms.auto.fronts.elite import Elite
from evoserve_engine.algorithms.auto.fronts.forecast import Forecast
from evoserve_engine.algorithms.auto.fronts.gaps import Interpolation
from evoserve_engine.algorithms.auto.fronts.genes import SingleGene
from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.surrogate.coordinates import Coordinates
from evoserve_engine.arrays import Designs, Floats
from evoserve_engine.population import Population

_ROUNDS = 8
_BROOD = 20
_LEAST_KEPT, _MOST_KEPT = 20, 50


class Rehearsal:
    """Breeds as the portfolio does, and also follows the forecast's slopes, which are free."""

    def __init__(self, task: Task, coordinates: Coordinates, rng: np.random.Generator) -> None:
        self._task = task = dataclasses.replace(task, equalities=task.equalities[:0])
        self._coordinates, self._rng = coordinates, rng

    def run(self, forecast: Forecast, starts: Designs, low: Floats, high: Floats) -> Population:
        """All the designs that it tried, with their forecasts. Their numbers stay from `low` to `high`."""
        task, space = self._task, self._task.space
        elite = Elite(task, _LEAST_KEPT, _MOST_KEPT)
        elite.keep_best(forecast.score(starts))
        numeric = len(space.continuous) + len(space.stepped) > 0
        kinds = (Crossing, Differential, SingleGene, Interpolation) if numeric else (Crossing,)
        breeders = [kind(task, elite, self._rng) for kind in kinds]
        tried = task.nobody()
        for _ in range(_ROUNDS):
            broods = [breeder.ask(_BROOD) for breeder in breeders if breeder.available]
            designs = np.concatenate((*broods, self._slides(forecast, elite, low, high)))
            scored = forecast.score(space.snap(np.where(space.ordered, designs.clip(low, high), designs)))
            elite.keep_best(scored)
            tried += scored
        return tried

    def _slides(self, forecast: Forecast, elite: Elite, low: Floats, high: Floats) -> Designs:
        """Leaders that have moved downhill, each for its own mixture of objectives and by its own length."""
        space, rng, count = self._task.space, self._rng, 2 * _BROOD
        designs = elite.members.designs[rng.integers(max(1, elite.leaders), size=count)]
        columns = np.concatenate((space.continuous, space.stepped))
        weights = rng.dirichlet(np.full(self._task.objectives, 0.7), count)
        ways = forecast.downhill(self._coordinates.points(designs), weights)[:, : len(columns)]
        ways[
            np.where(ways < 0, designs[:, columns] <= low[columns], designs[:, columns] >= high[columns])
        ] = 0
        # Holding the steepest variable still lets the others catch up, and often keeps the front's place.
        if len(columns) > 1:
            ways[np.arange(_BROOD), np.abs(ways[:_BROOD]).argmax(axis=1)] = 0
        lengths = np.exp2(rng.uniform(-8, 0, (count, 1)))
        units = space.to_unit(designs)
        units[:, columns] += lengths * ways / np.abs(ways).max(axis=1, keepdims=True, initial=1e-300)
        designs[:, columns] = np.where(ways, space.from_unit(units)[:, columns], designs[:, columns])
        return designs
