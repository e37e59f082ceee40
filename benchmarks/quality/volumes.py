"""Scores a front by its hypervolume, as a share of the best front's."""

from collections.abc import Sequence

import moocore
import numpy as np

from evoserve_engine import pareto
from evoserve_engine.arrays import Floats
from evoserve_engine.search.archive import MOST_POINTS

POINTS = 100
_REFERENCE = 1.1

Points = Sequence[Sequence[float]]


def best_covering(costs: Floats, candidates: int = MOST_POINTS) -> Floats:
    """`POINTS` of the finite, non-dominated rows, chosen in the way that a job chooses its front."""
    if not len(costs := costs[np.isfinite(costs).all(axis=1)]):
        return costs
    costs = moocore.filter_dominated(costs)
    if len(costs) > candidates:
        costs = costs[pareto.thin(costs, candidates)]
    return costs[pareto.cover(costs, POINTS)]


class Yardstick:
    """Scales the objectives to the best front's range, and puts the reference point at 1.1."""

    def __init__(self, true_front: Floats | None, found: Sequence[Points]) -> None:
        """Where the true front is not known, the non-dominated points of all that was found stand in."""
        best = true_front
        if best is None and (points := [point for front in found for point in front]):
            best = moocore.filter_dominated(np.array(points))
        if best is not None:
            self._low, extent = best.min(axis=0), np.ptp(best, axis=0)
            self._extent = np.where(extent, extent, 1)
            self._whole = self._volume(best)

    def _volume(self, costs: Floats) -> float:
        return pareto.hypervolume((costs - self._low) / self._extent, np.full(len(self._low), _REFERENCE))

    def share(self, points: Points) -> float:
        return self._volume(np.array(points)) / self._whole if points else 0.0
