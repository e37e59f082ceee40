"""Moves one number of a design by its difference in two past members, which hops between local fronts."""

import math
from typing import NamedTuple

import numpy as np

from evoserve_engine.arrays import Designs, Floats, Indices
from evoserve_engine.operators.selection import evenly, tournament
from evoserve_engine.operators.stock import Stock
from evoserve_engine.space import Space
from evoserve_engine.state import Stateful

# A whole difference leads from one ripple of a landscape to another, and a small part of it refines.
_STRIDES = np.array((1, 1, 1, 1 / 2, 1 / 4, 1 / 16))
_ELDER_SHARE = 0.1
_ELDER_GENERATIONS = 30
_MOST_ELDER_CELLS = 100_000
_MOST_ROWS = 4000


class Moves(NamedTuple):
    mothers: Indices
    genes: Indices
    elder_cells: Indices
    """The gene in one elder, and in a second row the same gene in another."""
    strides: Floats


class SingleGeneMoves(Stateful):
    saved = ("_elders", "_moves")

    def __init__(self, space: Space, share: float, tournament_size: int, rng: np.random.Generator) -> None:
        self._space = space
        self._tournament_size = tournament_size
        self._rng = rng
        self._numbers = np.concatenate((space.continuous, space.stepped))
        self._chance = share * len(self._numbers) / space.width
        self._moves = Stock(self._draw, _MOST_ROWS, rng)
        self._elders: Designs = np.empty((0, space.width))
        """Some members of recent generations, as in Zhang and Sanderson's JADE. They still differ in genes on
        which the population has come to agree."""

    def remember(self, members: Designs, size: int) -> None:
        """Call it in each generation of a population that is meant to have this size."""
        if self._chance:
            most = max(1, _MOST_ELDER_CELLS // self._space.width // _ELDER_GENERATIONS)
            intake = min(math.ceil(_ELDER_SHARE * size), most)
            recruits = members.take(evenly(len(members), intake, self._rng), 0)
            self._elders = np.concatenate((recruits, self._elders))[: _ELDER_GENERATIONS * intake]

    def children(self, members: Designs, brood: int) -> Designs:
        """This operator's share of a brood, less those that would be their mothers' twins."""
        space, elders = self._space, self._elders
        if not len(elders) or not (count := self._rng.binomial(brood, self._chance)):
            return members[:0]
        moves, rows = self._moves.take(count, len(members), len(elders))
        mothers = members.take(moves.mothers[rows], 0)
        cells = np.arange(0, mothers.size, space.width) + moves.genes[rows]
        values = space.to_linear(elders).take(moves.elder_cells[:, rows])
        points = space.to_linear(mothers).copy()
        points.put(cells, points.take(cells) + moves.strides[rows] * (values[0] - values[1]))
        children = space.snap(space.from_linear(points, mothers))
        return children.compress(children.take(cells) != mothers.take(cells), axis=0)

    def _draw(self, count: int, rng: np.random.Generator, members: int, elders: int) -> Moves:
        genes = self._numbers[evenly(len(self._numbers), count, rng)]
        return Moves(
            tournament(members, count, self._tournament_size, rng),
            genes,
            evenly(elders, 2 * count, rng).reshape(2, count) * self._space.width + genes,
            _STRIDES[evenly(len(_STRIDES), count, rng)],
        )
