"""Who becomes a parent. Members are ranked best first, so a row number is all that selection needs."""

import math

import numpy as np

from evoserve_engine.arrays import Indices


def tournament(members: int, count: int, size: int, rng: np.random.Generator) -> Indices:
    """The winners of `count` tournaments, each among `size` members drawn with replacement."""
    # The least of `size` even draws has a known distribution, so one draw decides a whole tournament.
    return (math.nextafter(members, 0) * (1 - rng.random(count) ** (1 / size))).astype(np.intp)
