"""How two parents make a child.

A crossover of values is a table of weights: child = mother + weight * (father - mother), gene by gene.
A weight of 0 leaves the mother's gene exactly as it is.
"""

from functools import lru_cache

import numpy as np

from evoserve_engine.arrays import Floats

_QUANTILES = 1024


def uniform_weights(shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Each gene comes whole from either parent."""
    return np.rint(rng.random(shape))


def line_weights(count: int, rng: np.random.Generator) -> Floats:
    """One weight for all of a child's genes, which puts it on the line through its parents.

    Such children follow valleys and constraints that run across the axes.
    """
    return rng.uniform(-1.0, 1.0, (count, 1))


def sbx_weights(shape: tuple[int, int], index: float, rng: np.random.Generator) -> Floats:
    """Deb and Agrawal's simulated binary crossover on half the genes, each landing near either parent.

    The larger the distribution `index`, the nearer.
    """
    table = _sbx_table(index)
    cells = shape[0] * shape[1]
    # Each raw draw gives four table positions. That is several times faster than a power for each gene.
    positions = rng.bit_generator.random_raw(cells // 4 + 1).view(np.uint16)[:cells] & (len(table) - 1)
    return table.take(positions).reshape(shape)


@lru_cache(maxsize=16)
def _sbx_table(index: float) -> Floats:
    chance = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    spread = np.where(chance < 0.5, 2 * chance, 0.5 / (1 - chance)) ** (1 / (index + 1))
    return np.concatenate(((1 - spread) / 2, (1 + spread) / 2, np.zeros(2 * _QUANTILES)))


def order_crossover(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
    """Permutations that keep a stretch of the mother in place, and the other items in the father's order."""
    count, length = mothers.shape
    rows, places = np.arange(count)[:, None], np.arange(length)
    first, last = np.sort(rng.integers(length, size=(2, count, 1)), axis=0)
    replaced = (places < first) | (places > last)
    missing = np.empty_like(replaced)
    missing[rows, mothers.astype(np.intp)] = replaced
    children = mothers.copy()
    children[replaced] = fathers[missing[rows, fathers.astype(np.intp)]]
    return children
