"""Fewer points that stand for a whole front."""

import math

import moocore
import numpy as np

from evoserve_engine.arrays import Floats, Indices
from evoserve_engine.distances import distances_between
from evoserve_engine.pareto.measures import knee, normalized

_LEAVING_SHARE = 0.3


def _extremes(costs: Floats) -> Indices:
    return np.unique(costs.argmin(axis=0))


def cover(costs: Floats, count: int) -> Indices:
    """The `count` points that cover the front best, with the best of each objective if there is room."""
    if count >= len(costs):
        return np.arange(len(costs))
    if count == 1:
        return np.array([knee(costs)])
    scaled = normalized(costs)
    choose = _by_hypervolume if costs.shape[1] <= 3 else _by_lead
    return np.sort(choose(scaled, count, _extremes(costs)[:count]))


def _by_hypervolume(scaled: Floats, count: int, extremes: Indices) -> Indices:
    """Drops the points that add least, in rounds that get smaller as the choice gets closer."""
    rows, protected = np.arange(len(scaled)), np.zeros(len(scaled))
    protected[extremes] = np.inf
    reference = np.full(scaled.shape[1], 1.1)
    while (excess := len(rows) - count) > 0:
        points = scaled[rows]
        turns = (moocore.hv_contributions(points, ref=reference) + protected[rows]).argsort(kind="stable")
        leaving = turns[: math.ceil(excess * _LEAVING_SHARE)]
        if len(leaving) > 1:
            # Two close points each add little only because of the other, so the later one waits.
            distances = distances_between(points[leaving], points[turns], squared=True)
            neighbours = distances.argpartition(2, axis=1)[:, :3]
            leaving = leaving[neighbours.min(axis=1) >= np.arange(len(leaving))]
        rows = np.delete(rows, leaving)
    return rows


def _by_lead(scaled: Floats, count: int, extremes: Indices) -> Indices:
    """Adds the point with the longest lead over all those chosen, after Li, Yang and Liu's shifted distance.

    Only the objectives in which a point is better count, so it gains nothing by lying far behind the front.
    """
    chosen: list[int] = []
    leads = np.full(len(scaled), np.inf)
    for turn in range(count):
        chosen.append(int(extremes[turn] if turn < len(extremes) else leads.argmax()))
        ahead = np.maximum(scaled[chosen[-1]] - scaled, 0.0)
        leads = np.minimum(leads, np.einsum("ij,ij->i", ahead, ahead))
        leads[chosen[-1]] = -1.0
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
