"""Who becomes a parent. Members are ranked best first, so a row number is all that selection needs."""

import math
from typing import NamedTuple

import numpy as np

from evoserve_engine.arrays import Indices


class Tournaments(NamedTuple):
    members: int
    size: int


def evenly(members: int, count: int, rng: np.random.Generator) -> Indices:
    """Rows drawn with replacement. For a few hundred, this takes a third of the time of `rng.integers`."""
    return (members * rng.random(count)).astype(np.intp)


def tournament(members: int, count: int, size: int, rng: np.random.Generator) -> Indices:
    """The winners of `count` tournaments, each among `size` members drawn with replacement."""
    # The least of `size` even draws has a known distribution, so one draw decides a whole tournament.
    return (math.nextafter(members, 0) * (1 - rng.random(count) ** (1 / size))).astype(np.intp)
