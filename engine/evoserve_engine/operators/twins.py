"""Finds designs that occur more than once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from evoserve_engine.arrays import Designs, Indices
from evoserve_engine.population import Population

Keys = NDArray[np.uint64]

_HALF = np.uint64(32)


def fingerprints(designs: Designs) -> Keys:
    """A hash of each row, whose high bits are the best mixed."""
    words = (designs + 0.0).view(np.uint64)  # Adding zero turns -0.0 into 0.0.
    # Whole numbers differ only in their top bits, most of which a product would push out.
    words ^= words >> _HALF
    keys: Keys = np.vecdot(words, multipliers(words.shape[1]))
    return keys


def repeats(designs: Designs) -> Indices:
    """The rows that equal an earlier row, in rising order.

    Rows are compared by a hash. A rare false match costs a search one design, and does no other harm.
    """
    return repeated_keys(fingerprints(designs))


def repeated_keys(keys: Keys) -> Indices:
    """The rows of the fingerprints that equal an earlier one, in rising order."""
    # With its row in its lowest bits, a plain sort does the work of a stable argsort, and sooner.
    row_bits = np.uint64((1 << len(keys).bit_length()) - 1)
    ranked = keys & ~row_bits
    ranked |= np.arange(len(keys), dtype=np.uint64)
    ranked.sort()
    later = ranked[1:]
    [places] = ((later ^ ranked[:-1]) <= row_bits).nonzero()
    if not len(places):
        return places
    rows = (later[places] & row_bits).astype(np.intp)
    rows.sort()
    return rows


def without_twins(members: Population) -> Population:
    """The first member of each distinct design."""
    # Twins tie in cost unless the objective is noisy, and looking for a tie is much cheaper than hashing.
    costs = np.sort(members.costs[:, 0])
    if not (costs[1:] == costs[:-1]).any():
        return members
    twins = repeats(members.designs)
    return members[np.delete(np.arange(len(members)), twins)] if len(twins) else members


@lru_cache(maxsize=4)
def multipliers(count: int) -> Keys:
    """Odd numbers that are the same in every process. A sum weighted by them is a hash."""
    return np.random.SFC64(0).random_raw(count) | np.uint64(1)
