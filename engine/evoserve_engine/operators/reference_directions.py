"""Rays from the ideal point through the front, which share out the members of a many-objective search."""

import math
from itertools import combinations

import numpy as np

from evoserve_engine.arrays import Floats

# How much a point's other costs count when the one that is nearest an axis is sought.
_OFF_AXIS_WEIGHT = 30
_LEAST_EXTENT = 1e-12


def directions(objectives: int, most: int) -> Floats:
    """Evenly spread unit vectors: at least the axes, and otherwise no more than `most`.

    They are Das and Dennis's lattice. Where that is too coarse to have an inner point, a second one of half
    the size fills the middle, as Deb and Jain propose.
    """
    points = _lattice(objectives, most)
    if (room := most - len(points)) >= objectives and not points.all(axis=1).any():
        points = np.concatenate((points, (_lattice(objectives, room) + 1 / objectives) / 2))
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _lattice(objectives: int, most: int) -> Floats:
    """All ways to deal equal parts of 1 to the objectives, with as many parts as `most` allows."""
    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    places = parts + objectives - 1
    dividers = np.array(list(combinations(range(places), objectives - 1)))
    return np.asarray((np.diff(dividers, prepend=-1, append=places) - 1) / parts)


def extents(front: Floats) -> Floats:
    """How far a front reaches along each axis from the ideal point, which is the origin. Never zero.

    These are the intercepts of the plane through the points nearest the axes, so that a stray point does not
    count. Where there is no such plane, or it passes beyond the front, the worst costs stand in.
    """
    worst = np.maximum(front.max(axis=0), _LEAST_EXTENT)
    weights = np.where(np.eye(len(worst), dtype=bool), 1, _OFF_AXIS_WEIGHT)
    corners = front[(front * weights[:, None]).max(axis=2).argmin(axis=1)]
    slopes, _, rank, _ = np.linalg.lstsq(corners, np.ones(len(worst)))
    if rank < len(worst) or (slopes <= 0).any():
        return np.asarray(worst)
    return np.asarray((1 / slopes).clip(_LEAST_EXTENT, worst))
