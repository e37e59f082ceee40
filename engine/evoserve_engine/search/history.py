"""Statistics by generation, thinned so that a long job keeps no more than a short one."""

import math

import numpy as np

from evoserve.models import Statistics
from evoserve_engine.arrays import Designs, Floats, Indices
from evoserve_engine.population import Population
from evoserve_engine.problem import Problem
from evoserve_engine.search.ledger import Ledger
from evoserve_engine.space import Space
from evoserve_engine.state import Stateful

MOST_ROWS = 400
MOST_COMPARED = 200
"""A larger population's diversity and convergence are those of evenly spaced members."""
_FIELDS = (
    *("generation", "evaluations", "best", "mean", "spread", "violation", "diversity", "hypervolume"),
    *("online", "offline", "fixation", "max_frequency"),
)
_UNIFORM_DEVIATION = 12**-0.5


def diversity(space: Space, designs: Designs) -> float:
    """How far the members differ, averaged over the free columns, as a share of a random population's."""
    free = space.low < space.high
    if len(designs) < 2 or not np.count_nonzero(free):
        return 0.0
    points = space.to_linear(designs)
    # Distances from one member cannot overflow, and are exactly zero where all agree.
    offsets = points - points[0]
    offsets /= space.span
    means, squares = (
        np.einsum("ij->j", offsets) / len(points),
        np.einsum("ij,ij->j", offsets, offsets) / len(points),
    )
    shares = np.sqrt(np.maximum(squares - means * means, 0.0)) / _UNIFORM_DEVIATION
    if np.count_nonzero(unordered := free & ~space.ordered):
        cells, levels = designs[:, unordered], space.high[unordered] + 1
        shares[unordered] = (cells != np.roll(cells, len(cells) // 2, axis=0)).mean(axis=0) / (1 - 1 / levels)
    for block in space.formulas:
        # A formula counts once, by the places where two members have different nodes.
        trees = designs[:, block.columns]
        others = np.roll(trees, len(trees) // 2, axis=0)
        free[block.columns.start + 1 : block.columns.stop] = False
        shares[block.columns] = np.count_nonzero(trees != others) / np.count_nonzero(trees + others)
    return float(shares[free].sum()) / int(np.count_nonzero(free))


def convergence(space: Space, designs: Designs) -> tuple[float, float]:
    """Brindle's fixation and average maximum frequency, over the free columns."""
    free = space.low < space.high
    for block in space.formulas:
        free[block.columns] = designs[:, block.columns].any(axis=0)  # Padding is no gene.
    genes = np.ascontiguousarray(designs.T[free])
    if not genes.size:
        return math.nan, math.nan
    genes.sort()
    counts = _longest_runs(genes)
    return np.count_nonzero(counts == len(designs)) / len(genes), int(counts.sum()) / genes.size


def _longest_runs(rows: Floats) -> Indices:
    """For each row, the most equal values that stand side by side."""
    length, values = rows.shape[1], rows.ravel()
    is_start = np.ones(len(values) + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_start[1:-1])
    is_start[::length] = True
    starts = np.flatnonzero(is_start)
    firsts = starts.searchsorted(np.arange(0, len(values), length))
    return np.maximum.reduceat(starts[1:] - starts[:-1], firsts)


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


class History(Stateful):
    saved = ("_rows", "_stride", "_notes", "_generation", "_online", "_offline")

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self._problem = problem
        self._ledger = ledger
        self._rows: Floats = np.empty((0, len(_FIELDS)))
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
        self._rows = np.concatenate((self._rows, [self._measure(generation, population)]))
        if len(self._rows) >= MOST_ROWS:
            self._stride *= 2
            self._rows = self._rows[::2]

    def current(self, generation: int, population: Population) -> Statistics:
        return _statistics(self._measure(generation, population))

    def until(self, current: Statistics) -> list[Statistics]:
        """The kept generations before the current one, and then that."""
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

    def _measure(self, generation: int, population: Population) -> list[float]:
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
        return [
            *(generation, self._ledger.evaluations, best, mean, spread, violation),
            diversity(self._problem.space, sample),
            math.nan if volume is None else volume,
            *(self._online.value, self._offline.value),
            *convergence(self._problem.space, sample),
        ]


def _statistics(row: list[float]) -> Statistics:
    fields = {name: value for name, value in zip(_FIELDS, row, strict=True) if math.isfinite(value)}
    return Statistics.model_validate(fields)
