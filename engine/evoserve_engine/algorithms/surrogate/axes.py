"""The search of a cost that is a sum of one term for each variable."""

import numpy as np

from evoserve_engine.algorithms.base import Task
from evoserve_engine.arrays import Designs, Floats
from evoserve_engine.population import Population
from evoserve_engine.state import Stateful

_MOST_ON_AXIS = 50
_FIRST_ON_AXIS = 4
_GOLDEN = 0.382
_EXPLORING = 0.02
_DEPTH = 0.05


class AxisSearch(Stateful):
    """What is learnt of one variable holds whatever the others are, so each has a search of its own."""

    saved = ("_bases", "_lines", "_wishes", "_gains")

    def __init__(self, task: Task) -> None:
        self._space = space = task.space
        self._columns = np.concatenate((space.continuous, space.stepped, space.categorical))
        self._bases = task.nobody()
        """The best design, once the search has begun."""
        self._lines: list[Floats] = []
        """For each axis, rows of a value and its term, in order."""
        self._wishes = np.zeros(len(self._columns))
        self._gains = np.zeros(len(self._columns))

    def begin(self, best: Population) -> None:
        self._bases = best
        self._lines = [np.array([[value, 0.0]]) for value in best.designs[0, self._columns]]
        for axis in range(len(self._columns)):
            self._plan(axis)

    @property
    def active(self) -> bool:
        return bool(self._gains.any())

    def _leading(self) -> Floats:
        design: Floats = self._bases.designs[0].copy()
        design[self._columns] = [line[line[:, 1].argmin(), 0] for line in self._lines]
        return design

    def propose(self, count: int) -> Designs:
        axes = np.argsort(-self._gains, kind="stable")[: min(count, np.count_nonzero(self._gains))]
        designs = self._leading()[None].repeat(len(axes), axis=0)
        designs[np.arange(len(axes)), self._columns[axes]] = self._wishes[axes]
        return designs

    def absorb(self, scored: Population) -> None:
        for design, cost in zip(scored.designs, scored.costs[:, 0].tolist(), strict=True):
            values = design[self._columns]
            terms = [line[line[:, 0] == value, 1] for line, value in zip(self._lines, values, strict=True)]
            if len(new := [axis for axis, term in enumerate(terms) if not len(term)]) != 1:
                continue
            if not abs(cost) < 1e100:
                self._gains = np.zeros(len(self._columns))
                return
            axis, term = new[0], cost - self._bases.costs[0, 0] - np.concatenate(terms).sum()
            line = np.vstack((self._lines[axis], (values[axis], term)))
            self._lines = [*self._lines[:axis], line[line[:, 0].argsort()], *self._lines[axis + 1 :]]
            self._plan(axis)

    def _plan(self, axis: int) -> None:
        column, space, (values, terms) = self._columns[axis], self._space, self._lines[axis].T
        designs = self._bases.designs.repeat(len(values), axis=0)
        designs[:, column] = values
        places = space.to_unit(designs)[:, column]
        noise = 1e-15 * (abs(self._bases.costs[0, 0]) + np.abs(terms.min()))
        if space.ordered[column]:
            wishes, gains = _wishes(places, terms - terms.min(), noise)
        else:
            levels = round(space.high[column]) + 1
            wishes, gains = (np.arange(levels) + 0.5) / levels, np.full(levels, np.inf)
        points = np.zeros((len(wishes), space.width))
        points[:, column] = wishes
        wishes = space.from_unit(points)[:, column]
        if space.step[column]:
            best = values[terms.argmin()]
            points = self._bases.designs.repeat(2, axis=0)
            points[:, column] = best - space.step[column], best + space.step[column]
            wishes = np.append(wishes, space.snap(points)[:, column])
            gains = np.append(gains, [np.median(terms - terms.min()) / 10 + noise] * 2)
        gains[np.isin(wishes, values) | (len(values) >= _MOST_ON_AXIS)] = 0
        self._wishes, self._gains = self._wishes.copy(), self._gains.copy()
        self._wishes[axis], self._gains[axis] = wishes[gains.argmax()], gains.max()


def _wishes(places: Floats, terms: Floats, noise: float) -> tuple[Floats, Floats]:
    """Places worth trying between 0 and 1, and what each may gain. The least of the terms is zero."""
    edges = np.concatenate(([0.0], places, [1.0]))
    gaps, best = np.diff(edges), int(terms.argmin())
    if len(places) < _FIRST_ON_AXIS:
        widest = gaps.argmax()
        return np.array([edges[widest] + (1 - _GOLDEN) * gaps[widest]]), np.array([1e300 / len(places)])
    wishes, gains = [], []
    slopes = np.diff(terms) / np.maximum(gaps[1:-1], 1e-300)
    if best in (0, len(places) - 1):
        wishes.append(float(best > 0))
        gains.append(terms.max())
    dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0)) + 1
    for dip in {*dips.tolist(), min(max(best, 1), len(places) - 2)}:
        left, right = gaps[dip], gaps[dip + 1]
        if (bend := (slopes[dip] - slopes[dip - 1]) / (left + right)) <= 0:
            continue
        move = -(slopes[dip - 1] + bend * left) / (2 * bend)
        wide, narrow = (right, left) if right > left else (-left, right)
        if abs(wide) > 8 * narrow and abs(move) < 2 * narrow and dip == best and move * wide < 0:
            move = np.sign(wide) * 2 * narrow
        elif abs(move) < 0.02 * narrow:
            move = np.sign(move or wide) * 0.02 * narrow if abs(move) < 1e-6 * narrow else move
        gain = bend * max(move * move, 0.02 * left * right) - terms[dip]
        if gain > noise and abs(move) > 1e-13:
            wishes.append(places[dip] + move)
            gains.append(gain)
    rising = np.where(np.arange(len(slopes)) < best, 1, -1) * np.diff(terms)
    if (ripple := rising.max()) > 1e3 * noise:
        heights = np.sqrt(np.concatenate(([terms[0]], terms, [terms[-1]])) + _DEPTH * ripple)
        ease = gaps / (heights[:-1] + heights[1:])
        gap = ease.argmax()
        wishes.append(edges[gap] + gaps[gap] * heights[gap] / (heights[gap] + heights[gap + 1]))
        gains.append(_EXPLORING * ripple * (ease[gap] ** 2 * ripple * 1e3))
    return np.array([*wishes, places[best]]), np.array([*gains, 0.0])
