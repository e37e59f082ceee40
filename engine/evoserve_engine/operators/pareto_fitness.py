"""One number for each point of several costs, smaller being better, as Balling defines them."""

import moocore
import numpy as np

from evoserve_engine.arrays import Floats, Indices


def scores(costs: Floats) -> Indices:
    """One more than the number of points that dominate each."""
    no_worse = np.ones((len(costs), len(costs)), dtype=bool)
    for objective in costs.T:
        no_worse &= objective <= objective[:, None]
    counts: Indices = 1 + (no_worse & ~no_worse.T).sum(axis=1)
    return counts


def ranks(costs: Floats) -> Indices:
    """The number of each point's front, from 1 for the points that none dominates."""
    fronts = moocore.pareto_rank(costs)
    numbers: Indices = (fronts - fronts.min() + 1).astype(np.intp)
    return numbers


def maximin(costs: Floats) -> Floats:
    """Negative for a point that no other equals or dominates, and the more so the farther it is from them.

    The costs must be finite, and on comparable scales. A point alone gets minus infinity.
    """
    least_lag = np.full((len(costs), len(costs)), np.inf)
    for objective in costs.T:
        np.minimum(least_lag, objective[:, None] - objective, out=least_lag)
    np.fill_diagonal(least_lag, -np.inf)
    fitness: Floats = least_lag.max(axis=1)
    return fitness
