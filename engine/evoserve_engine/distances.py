"""Distances between points. Every process starts faster for not importing scipy until it needs them."""

from evoserve_engine.arrays import Floats


def distances_between(left: Floats, right: Floats, *, squared: bool = False) -> Floats:
    """By row of `left` and row of `right`."""
    from scipy.spatial.distance import cdist

    return cdist(left, right, "sqeuclidean" if squared else "euclidean")
