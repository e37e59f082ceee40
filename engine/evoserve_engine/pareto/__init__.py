"""Measures of a front. All take costs with one row for each point, smaller being better."""

from evoserve_engine.pareto.measures import hypervolume, knee, preferred
from evoserve_engine.pareto.subsets import cover, nondominated, thin

__all__ = ["cover", "hypervolume", "knee", "nondominated", "preferred", "thin"]
