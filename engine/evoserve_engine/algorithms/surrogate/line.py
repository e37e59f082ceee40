"""Where to look next for the least of a function of one variable, from its values at some places."""

import numpy as np

from evoserve_engine.arrays import Floats

_FIRST_PLACES = 4
_GOLDEN = 0.618
_LOPSIDED = 8
_EXPLORING = 5
# A dip is sought that goes this share of the ripple below the best.
_DEPTH = 0.02


def ripple_of(heights: Floats) -> float:
    """The greatest rise on the way towards the lowest point, which is zero if there is a single dip."""
    rises = np.diff(heights) * np.where(np.arange(len(heights) - 1) < heights.argmin(), 1, -1)
    return float(rises.max(initial=0.0))


def wishes(places: Floats, heights: Floats, ripple: float) -> list[tuple[float, float]]:
    """Places from 0 to 1 that are worth trying, each with what it may gain.

    `places` are in order, and the least of the `heights` is zero.
    """
    edges = np.concatenate(([0.0], places, [1.0]))
    if len(places) < _FIRST_PLACES:
        gap = np.diff(edges).argmax()
        return [(edges[gap] + _GOLDEN * (edges[gap + 1] - edges[gap]), 1e300 / len(places))]
    found, best = [], int(heights.argmin())
    if best in (0, len(places) - 1):  # The way down may go on to the bound.
        found.append((float(best > 0), float(heights.max())))
    dips = np.flatnonzero((heights[1:-1] < heights[:-2]) & (heights[1:-1] <= heights[2:])) + 1
    for dip in sorted({*dips.tolist(), min(max(best, 1), len(places) - 2)}):
        found += _bottom(places[dip - 1 : dip + 2].tolist(), heights[dip - 1 : dip + 2].tolist())
    return [*found, _unexplored(edges, heights, ripple)] if ripple else found


def _bottom(places: list[float], heights: list[float]) -> list[tuple[float, float]]:
    """The vertex of the parabola through three points, if it has a lowest one."""
    left, right = places[1] - places[0], places[2] - places[1]
    if min(left, right) < 1e-14:
        return []
    slope = (heights[1] - heights[0]) / left
    if (bend := ((heights[2] - heights[1]) / right - slope) / (left + right)) <= 0:
        return []
    move = -(slope + bend * left) / (2 * bend)
    wide, narrow = (right, left) if right > left else (-left, right)
    # Vertices that keep falling on the narrow side would never close the wide one.
    if abs(wide) > _LOPSIDED * narrow and move * wide < 0 and abs(move) < narrow:
        move = np.copysign(2 * narrow, wide)
    # The parabola may be wrong by a share of its own depth.
    gain = bend * max(move * move, 0.02 * left * right) - heights[1]
    return [(places[1] + move, gain)] if abs(move) > 1e-13 else []


def _unexplored(edges: Floats, heights: Floats, ripple: float) -> tuple[float, float]:
    """Where the gentlest parabola between two neighbours would dip below the best, as in the method STEP."""
    roots = np.sqrt(np.concatenate((heights[:1], heights, heights[-1:])) / ripple + _DEPTH)
    ease = np.diff(edges) / (roots[:-1] + roots[1:])
    gap = ease.argmax()
    return edges[gap] + ease[gap] * roots[gap], _EXPLORING * ripple * ease[gap] ** 2
