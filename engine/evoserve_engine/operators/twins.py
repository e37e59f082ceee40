"""Finds designs that occur more than once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from evoserve_engine.arrays import Designs, Indices
from evoserve_engine.population import Population


def fingerprints(designs: Designs) -> NDArray[np.uint64]:
    """A hash of each row."""
    # Adding zero turns -0.0 into 0.0. Halves are hashed apart, as whole numbers differ only in the top one.
    halves = np.add(designs, 0.0, order="C").view(np.uint32)
    keys: NDArray[np.uint64] = halves @ _multipliers(halves.shape[1])
    return keys


def repeats(designs: Designs) -> Indices:
    """The rows that equal an earlier row, in rising order.

    Rows are compared by a hash. A rare false match costs a search one design, and does no other harm.
    """
    keys = fingerprints(designs)
    order = keys.argsort(kind="stable")
    ranked = keys[order]
    return np.sort(order[1:][ranked[1:] == ranked[:-1]])


def without_twins(members: Population) -> Population:
    """The first member of each distinct design."""
    # Twins tie in cost unless the objective is noisy, and looking for a tie is much cheaper than hashing.
    costs = np.sort(members.costs[:, 0])
    if not (costs[1:] == costs[:-1]).any():
        return members
    return members[np.delete(np.arange(len(members)), repeats(members.designs))]


@lru_cache(maxsize=4)
def _multipliers(count: int) -> NDArray[np.uint64]:
    return np.random.SFC64(0).random_raw(count) | np.uint64(1)
