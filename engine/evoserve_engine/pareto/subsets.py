"""Fewer points that stand for a whole front."""

import moocore
import numpy as np

from evoserve_engine.arrays import Floats, Indices
from evoserve_engine.pareto.measures import knee, normalized


def _extremes(costs: Floats) -> Indices:
    return np.unique(costs.argmin(axis=0))


def cover(costs: Floats, count: int) -> Indices:
    """The `count` points that cover the front best, with the best of each objective if there is room."""
    if count >= len(costs):
        return np.arange(len(costs))
    if count == 1:
        return np.array([knee(costs)])
    scaled = normalized(costs)
    choose = _by_hypervolume if costs.shape[1] <= 3 else _by_distance
    return np.sort(choose(scaled, count, _extremes(costs)[:count]))


def _by_hypervolume(scaled: Floats, count: int, extremes: Indices) -> Indices:
    rows = np.arange(len(scaled))
    protected = np.where(np.isin(rows, extremes), np.inf, 0.0)
    reference = np.full(scaled.shape[1], 1.1)
    while len(rows) > count:
        contributions = moocore.hv_contributions(scaled[rows], ref=reference) + protected[rows]
        rows = np.delete(rows, np.argmin(contributions))
    return rows


def _by_distance(scaled: Floats, count: int, extremes: Indices) -> Indices:
    chosen: list[int] = []
    nearest = np.full(len(scaled), np.inf)
    for turn in range(count):
        chosen.append(int(extremes[turn] if turn < len(extremes) else np.argmax(nearest)))
        nearest = np.minimum(nearest, np.square(scaled - scaled[chosen[-1]]).sum(axis=1))
        nearest[chosen[-1]] = -1.0
    return np.array(chosen)


def thin(costs: Floats, count: int) -> Indices:
    """About `count` points, never many more: the best of each cell of a grid. Much quicker than `cover`."""
    scaled = normalized(costs)
    best_first = np.argsort(scaled.sum(axis=1), kind="stable")
    scaled = scaled[best_first]
    kept = np.arange(count)
    coarse, fine = 1.0, 4.0 * count
    for _ in range(8):
        divisions = (coarse * fine) ** 0.5
        cells = np.zeros(len(scaled), dtype=np.int64)
        for column in (scaled * divisions).astype(np.int64).T:
            cells = cells * 1_000_003 + column
        _, firsts = np.unique(cells, return_index=True)
        if len(firsts) > count:
            fine = divisions
        else:
            coarse, kept = divisions, firsts
            if len(firsts) > 0.9 * count:
                break
    # With many objectives even a coarse grid has more cells than a finer one could add: top up with the best.
    spare = np.setdiff1d(np.arange(len(scaled)), kept)[: max(0, count * 3 // 4 - len(kept))]
    return np.union1d(best_first[np.concatenate((kept, spare))], _extremes(costs))
