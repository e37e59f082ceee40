"""Mates members of a front that have similar costs, since their children stay near the front."""

from functools import partial

import numpy as np

from evoserve_engine.arrays import Indices
from evoserve_engine.operators.selection import evenly, tournament
from evoserve_engine.operators.stock import Stock
from evoserve_engine.pareto.measures import normalized_objectives
from evoserve_engine.population import Population
from evoserve_engine.state import Stateful

# A father is the nearest of so many suitors, and a third parent the nearest of as many others.
_SUITORS = 13
_FEWEST_MEMBERS = 21
_MOST_ROWS = 1500


class Courtships:
    """Parents from tournaments. Where a mother mates with neighbours, she has a choice of suitors instead."""

    def __init__(
        self, size: int, share: float, count: int, rng: np.random.Generator, members: int, feasible: int
    ) -> None:
        self.parents = tournament(members, 3 * count, size, rng).reshape(3, count)
        self.suitors: Indices | None = None
        """For each mother, a row of possible fathers and one of third parents."""
        if feasible < _FEWEST_MEMBERS or not share:
            return
        mothers, each = self.parents[0], min(_SUITORS, (feasible - 1) // 2)
        [local] = ((rng.random(count) < share) & (mothers < feasible)).nonzero()
        # Members that follow each other around a ring of all but the mother.
        others = evenly(feasible - 1, len(local), rng)[:, None] + np.arange(2 * each)
        others -= (others >= feasible - 1) * (feasible - 1)
        others += others >= mothers[local, None]
        self.suitors = self.parents[1:].T[:, :, None].repeat(each, axis=2)
        self.suitors[local] = others.reshape(-1, 2, each)


class NeighbourMating(Stateful):
    saved = ("_courtships",)

    def __init__(self, tournament_size: int, share: float, rng: np.random.Generator) -> None:
        self._courtships = Stock(partial(Courtships, tournament_size, share), _MOST_ROWS, rng)

    def parents(self, members: Population, count: int) -> Indices:
        """The rows of `count` mothers, fathers and third parents. The feasible members must rank first."""
        feasible = len(members) - int(np.count_nonzero(members.violation))
        drawn, rows = self._courtships.take(count, len(members), feasible)
        if drawn.suitors is None:
            return drawn.parents[:, rows].ravel()
        mothers, suitors = drawn.parents[0, rows], drawn.suitors[rows]
        objectives = normalized_objectives(members.costs[:feasible])
        # An infeasible member is only ever a sole suitor, so the costs that it is given do not matter.
        gaps = objectives.take(suitors, 1, mode="clip")
        gaps -= objectives.take(mothers, 1, mode="clip")[:, :, None, None]
        gaps *= gaps
        nearest = np.add.reduce(gaps).argmin(axis=2).ravel()
        nearest += np.arange(0, suitors.size, suitors.shape[2])
        mates = suitors.take(nearest)
        return np.concatenate((mothers, mates[::2], mates[1::2]))
