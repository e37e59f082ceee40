"""NSGA-II, by Deb, Pratap, Agarwal and Meyarivan, with Kukkonen and Deb's pruning of the last front."""

import numpy as np

from evoserve_engine.algorithms.front_evolution import FrontEvolution, FrontOptions
from evoserve_engine.arrays import Floats, Indices
from evoserve_engine.operators.pareto_fitness import ranks
from evoserve_engine.operators.ranking import crowded_order
from evoserve_engine.pareto.measures import normalized
from evoserve_engine.population import Population


class Nsga2(FrontEvolution[FrontOptions]):
    """A genetic algorithm for a Pareto front of two or three objectives, with any mixture of variables.

    It ranks designs by non-dominated sorting, and spreads them along the front by crowding distance.
    With more objectives few designs dominate each other, and `nsga3` does far better.
    """

    name = "nsga2"
    options_type = FrontOptions

    def _order_feasible(self, members: Population) -> Indices:
        costs, fronts = members.costs, ranks(members.costs)
        if len(members) <= self.size:
            return crowded_order(costs, fronts)
        last = np.partition(fronts, self.size - 1)[self.size - 1]
        stays, contenders = fronts < last, np.flatnonzero(fronts == last)
        vacancies = self.size - int(np.count_nonzero(stays))
        stays[contenders[pruned(normalized(costs.take(contenders, 0)), vacancies)]] = True
        survivors = np.flatnonzero(stays)
        order = crowded_order(costs.take(survivors, 0), fronts[survivors])
        return np.concatenate((survivors[order], np.flatnonzero(~stays)))


def pruned(front: Floats, count: int) -> Indices:
    """The `count` points that remain when the most crowded leave, and their neighbours gain the room.

    Cutting by crowding distance all at once would remove both of two close points, and leave a hole.
    """
    rows, columns = np.arange(len(front)), np.arange(front.shape[1])
    while (excess := len(rows) - count) > 0:
        points = front[rows]
        lines = points.argsort(axis=0, kind="stable")
        values, gaps = points[lines, columns], np.full(points.shape, np.inf)
        gaps[lines[1:-1], columns] = values[2:] - values[:-2]
        turns = gaps.sum(axis=1).argsort(kind="stable").argsort()
        # A point waits for the next round if a neighbour's turn to leave comes first.
        leaves, before, after = turns < excess, lines[:-1], lines[1:]
        leaves[np.where(turns[before] > turns[after], before, after)] = False
        rows = rows[~leaves]
    return rows
