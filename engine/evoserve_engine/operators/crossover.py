"""How parents make a child. Each function returns new arrays."""

from functools import lru_cache

import numpy as np

from evoserve_engine.arrays import Floats

_QUANTILES = 1024


def uniform(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
    """Each gene comes whole from either parent."""
    return np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)


def differential(mothers: Floats, fathers: Floats, others: Floats, rng: np.random.Generator) -> Floats:
    """Moves each mother by part of the difference between two other members, as Storn and Price do.

    Such steps take the population's own shape, so they follow valleys and constraints that cross the axes.
    """
    return mothers + rng.uniform(0.4, 1.0, (len(mothers), 1)) * (fathers - others)


def simulated_binary(mothers: Floats, fathers: Floats, index: float, rng: np.random.Generator) -> Floats:
    """Deb and Agrawal's simulated binary crossover on half the genes, each landing near either parent.

    The larger the distribution `index`, the nearer.
    """
    table = _sbx_table(index)
    cells = mothers.size
    # Each raw draw gives four table positions. That is several times faster than a power for each gene.
    positions = rng.bit_generator.random_raw(cells // 4 + 1).view(np.uint16)[:cells] & (len(table) - 1)
    return mothers + table.take(positions).reshape(mothers.shape) * (fathers - mothers)


@lru_cache(maxsize=16)
def _sbx_table(index: float) -> Floats:
    """Equally likely places for a gene, from 0 at the mother's value to 1 at the father's."""
    chance = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    spread = np.where(chance < 0.5, 2 * chance, 0.5 / (1 - chance)) ** (1 / (index + 1))
    return np.concatenate(((1 - spread) / 2, (1 + spread) / 2, np.zeros(2 * _QUANTILES)))


def order(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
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
