"""Statistics by generation, thinned so that a long job keeps no more than a short one."""

import math

import numpy as np

from evoserve.models import Statistics
from evoserve_engine.arrays import Designs, Floats
from evoserve_engine.population import Population
from evoserve_engine.problem import Problem
from evoserve_engine.search.ledger import Ledger
from evoserve_engine.space import Space
from evoserve_engine.state import Stateful

MOST_ROWS = 400
_FIELDS = ("generation", "evaluations", "best", "mean", "spread", "violation", "diversity", "hypervolume")
_UNIFORM_DEVIATION = 12**-0.5


def diversity(space: Space, designs: Designs) -> float:
    """How far the members differ, averaged over the free columns, as a share of a random population's."""
    free = space.low < space.high
    if len(designs) < 2 or not free.any():
        return 0.0
    shares = space.to_unit(designs).std(axis=0) / _UNIFORM_DEVIATION
    if (unordered := free & ~space.ordered).any():
        cells, levels = designs[:, unordered], space.high[unordered] + 1
        shares[unordered] = (cells != np.roll(cells, len(cells) // 2, axis=0)).mean(axis=0) / (1 - 1 / levels)
    return float(shares[free].mean())


class History(Stateful):
    saved = ("_rows", "_stride", "_notes")

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self._problem = problem
        self._ledger = ledger
        self._rows: Floats = np.empty((0, len(_FIELDS)))
        self._stride = 1
        self._notes = 0

    def note(self, generation: int, population: Population) -> None:
        self._notes += 1
        if (self._notes - 1) % self._stride:
            return
        self._rows = np.vstack((self._rows, self._measure(generation, population)))
        if len(self._rows) >= MOST_ROWS:
            self._stride *= 2
            self._rows = self._rows[::2]

    def current(self, generation: int, population: Population) -> Statistics:
        return _statistics(self._measure(generation, population))

    def until(self, current: Statistics) -> list[Statistics]:
        """The kept generations before the current one, and then that."""
        earlier = [_statistics(row) for row in self._rows.tolist() if row[0] < current.generation]
        return [*earlier, current] if current.evaluations or earlier else []

    def _measure(self, generation: int, population: Population) -> list[float]:
        violation, cost = self._ledger.standing
        best = mean = spread = math.nan
        if not self._problem.is_pareto:
            sign = float(self._problem.signs[0])
            best = sign * cost if violation <= 0 else math.nan
            if len(costs := population.costs[population.evaluated, 0]):
                with np.errstate(all="ignore"):
                    mean, spread = sign * float(costs.mean()), float(costs.std())
        volume = self._ledger.archive.hypervolume()
        return [
            *(generation, self._ledger.evaluations, best, mean, spread, violation),
            diversity(self._problem.space, population.designs),
            math.nan if volume is None else volume,
        ]


def _statistics(row: list[float]) -> Statistics:
    fields = {name: value for name, value in zip(_FIELDS, row, strict=True) if math.isfinite(value)}
    return Statistics.model_validate(fields)
