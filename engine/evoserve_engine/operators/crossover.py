"""How parents make a child. Each function returns new arrays."""

import math
from functools import lru_cache

import numpy as np

from evoserve_engine.arrays import Floats, Mask

_QUANTILES = 1024


def uniform(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
    """Each gene comes whole from either parent."""
    return np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)


def at_cuts(donors: list[Floats], rng: np.random.Generator) -> Floats:
    """Cuts each chromosome into a stretch for each of two or three donors, as far as it has genes."""
    count, length = donors[0].shape
    gaps, places = max(1, length - 1), np.arange(length)
    cuts = [rng.integers(gaps, size=(count, 1))]
    if len(donors) > 2 and gaps > 1:
        other = (cuts[0] + rng.integers(1, gaps, size=(count, 1))) % gaps
        cuts = [np.minimum(cuts[0], other), np.maximum(cuts[0], other)]
    children = donors[0]
    for cut, donor in zip(cuts, donors[1:], strict=False):
        children = np.where(places > cut, donor, children)
    return children


def differential(mothers: Floats, fathers: Floats, others: Floats, rng: np.random.Generator) -> Floats:
    """Moves each mother by part of the difference between two other members, as Storn and Price do.

    Such steps take the population's own shape, so they follow valleys and constraints that cross the axes.
    """
    children = fathers - others
    children *= differential_shares(len(mothers), rng)
    children += mothers
    return children


def differential_shares(count: int, rng: np.random.Generator) -> Floats:
    return rng.uniform(0.4, 1.0, (count, 1))


def simulated_binary(mothers: Floats, fathers: Floats, index: float, rng: np.random.Generator) -> Floats:
    """Deb and Agrawal's simulated binary crossover on half the genes, each landing near either parent.

    The larger the distribution `index`, the nearer.
    """
    children = fathers - mothers
    children *= sbx_places(mothers.shape, index, rng)
    children += mothers
    return children


def sbx_places(shape: tuple[int, ...], index: float, rng: np.random.Generator) -> Floats:
    table, cells = _sbx_table(index), math.prod(shape)
    # Each raw draw gives four table positions. That is several times faster than a power for each gene.
    positions = rng.bit_generator.random_raw(cells // 4 + 1).view(np.uint16)[:cells] & (len(table) - 1)
    return table.take(positions).reshape(shape)


@lru_cache(maxsize=16)
def _sbx_table(index: float) -> Floats:
    """Equally likely places for a gene, from 0 at the mother's value to 1 at the father's."""
    chance = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    spread = np.where(chance < 0.5, 2 * chance, 0.5 / (1 - chance)) ** (1 / (index + 1))
    return np.concatenate(((1 - spread) / 2, (1 + spread) / 2, np.zeros(2 * _QUANTILES)))


def order(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
    """Permutations that keep a stretch of the mother in place, and the other items in the father's order."""
    rows, replaced = np.arange(len(mothers))[:, None], _outside_a_stretch(mothers, rng)
    missing = np.empty_like(replaced)
    missing[rows, mothers.astype(np.intp)] = replaced
    children = mothers.copy()
    children[replaced] = fathers[missing[rows, fathers.astype(np.intp)]]
    return children


def partially_matched(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
    """Goldberg and Lingle's PMX: a stretch of the mother, and the father's items in the other places.

    An item that the stretch already holds gives way to the one that it displaced there.
    """
    rows, replaced = np.arange(len(mothers))[:, None], _outside_a_stretch(mothers, rng)
    substitutes = np.empty(mothers.shape, dtype=np.intp)
    substitutes[rows, mothers.astype(np.intp)] = np.where(replaced, mothers, fathers)
    # A substitute may need one in turn. Each round doubles the length of the chains that are followed.
    for _ in range(mothers.shape[1].bit_length()):
        substitutes = substitutes[rows, substitutes]
    return np.where(replaced, substitutes[rows, fathers.astype(np.intp)], mothers)


def cycle(mothers: Floats, fathers: Floats, rng: np.random.Generator) -> Floats:
    """Oliver, Smith and Holland's CX: each set of places that holds the same items comes from one parent."""
    rows, length = np.arange(len(mothers))[:, None], mothers.shape[1]
    onward = mothers.argsort(axis=1)[rows, fathers.astype(np.intp)]
    # A cycle is known by its first place. Each round looks twice as far along it.
    firsts = np.broadcast_to(np.arange(length), mothers.shape)
    for _ in range(length.bit_length()):
        firsts, onward = np.minimum(firsts, firsts[rows, onward]), onward[rows, onward]
    return np.where(rng.random(mothers.shape)[rows, firsts] < 0.5, mothers, fathers)


def _outside_a_stretch(orders: Floats, rng: np.random.Generator) -> Mask:
    count, length = orders.shape
    first, last = np.sort(rng.integers(length, size=(2, count, 1)), axis=0)
    outside: Mask = (np.arange(length) < first) | (np.arange(length) > last)
    return outside
