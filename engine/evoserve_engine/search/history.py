"""Statistics by generation, thinned so that a long job keeps no more than a short one."""

import math
from typing import NamedTuple

import numpy as np

from evoserve.models import Statistics
from evoserve_engine.arrays import Designs, Floats
from evoserve_engine.population import Population
from evoserve_engine.problem import Problem
from evoserve_engine.search.ledger import Ledger
from evoserve_engine.search.variety import convergence, diversity
from evoserve_engine.state import State, Stateful

MOST_ROWS = 400
MOST_COMPARED = 200
"""A larger population's diversity and convergence are those of evenly spaced members."""
_FIELDS = (
    *("generation", "evaluations", "best", "mean", "spread", "violation", "hypervolume", "online", "offline"),
    *("diversity", "fixation", "max_frequency"),
)
_MOST_WAITING_CELLS = 1_000_000


def _total(values: Floats) -> float:
    if len(values) <= MOST_COMPARED:  # so few are added sooner than numpy's warnings are silenced
        return float(sum(values.tolist()))
    with np.errstate(all="ignore"):
        return float(values.sum())


class RunningMean(Stateful):
    saved = ("value", "_weight")

    def __init__(self) -> None:
        self.value = math.nan
        self._weight = 0

    def add(self, value: float, weight: int) -> None:
        """Skips a value that is not finite."""
        if weight and math.isfinite(value):
            share = weight / (self._weight + weight)
            self.value = (1 - share) * self.value + share * value if self._weight else value
            self._weight += weight


class _Draft(NamedTuple):
    """A row that still lacks the figures on its designs."""

    figures: list[float]
    designs: Designs


class History(Stateful):
    """New rows are finished when someone looks, by when some have been thinned out."""

    saved = ("_rows", "_stride", "_notes", "_generation", "_online", "_offline")

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self._problem = problem
        self._ledger = ledger
        self._rows: Floats = np.empty((0, len(_FIELDS)))
        self._drafts: list[_Draft] = []
        self._stride = 1
        self._notes = 0
        self._generation = 0
        self._online = RunningMean()
        self._offline = RunningMean()

    def note(self, generation: int, population: Population) -> None:
        if not self._problem.is_pareto:
            elapsed, self._generation = generation - self._generation, generation
            self._online.add(self._mean(population), elapsed)
            self._offline.add(self._best(), elapsed)
        self._notes += 1
        if (self._notes - 1) % self._stride:
            return
        self._drafts.append(draft := self._draft(generation, population))
        if len(self._rows) + len(self._drafts) >= MOST_ROWS:
            self._stride *= 2
            self._rows, self._drafts = self._rows[::2], self._drafts[len(self._rows) % 2 :: 2]
        if len(self._drafts) * draft.designs.size > _MOST_WAITING_CELLS:
            self._finish_drafts()

    def snapshot(self) -> State:
        self._finish_drafts()
        return super().snapshot()

    def restore(self, state: State) -> None:
        self._drafts = []
        super().restore(state)

    def current(self, generation: int, population: Population) -> Statistics:
        return _statistics(self._finished(self._draft(generation, population)))

    def until(self, current: Statistics) -> list[Statistics]:
        """The kept generations before the current one, and then that."""
        self._finish_drafts()
        earlier = [_statistics(row) for row in self._rows.tolist() if row[0] < current.generation]
        return [*earlier, current] if current.evaluations or earlier else []

    def _best(self) -> float:
        violation, cost = self._ledger.standing
        return self._problem.signs.item(0) * cost if violation <= 0 else math.nan

    def _mean(self, population: Population) -> float:
        costs = population.costs[:, 0]
        if not math.isfinite(total := _total(costs)):
            total = _total(costs := costs[population.evaluated])
        return self._problem.signs.item(0) * total / len(costs) if len(costs) else math.nan

    def _draft(self, generation: int, population: Population) -> _Draft:
        violation, _ = self._ledger.standing
        best = mean = spread = math.nan
        if not self._problem.is_pareto:
            best, mean = self._best(), self._mean(population)
            if len(costs := population.costs[:, 0][population.evaluated]):
                with np.errstate(all="ignore"):
                    deviations = costs - self._problem.signs.item(0) * mean
                    spread = math.sqrt(np.square(deviations).sum() / len(costs))
        sample = population.designs[:: math.ceil(len(population) / MOST_COMPARED) or 1]
        volume = self._ledger.archive.hypervolume()
        figures = [
            *(generation, self._ledger.evaluations, best, mean, spread, violation),
            *(math.nan if volume is None else volume, self._online.value, self._offline.value),
        ]
        return _Draft(figures, sample.copy())

    def _finished(self, draft: _Draft) -> list[float]:
        space = self._problem.space
        return [*draft.figures, diversity(space, draft.designs), *convergence(space, draft.designs)]

    def _finish_drafts(self) -> None:
        if self._drafts:
            self._rows = np.concatenate((self._rows, [self._finished(draft) for draft in self._drafts]))
            self._drafts = []


def _statistics(row: list[float]) -> Statistics:
    fields = {name: value for name, value in zip(_FIELDS, row, strict=True) if math.isfinite(value)}
    return Statistics.model_validate(fields)
