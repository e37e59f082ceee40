"""Test problems that every server has, written as plugins."""

from evoserve.plugins import Plugin, plugin_of
from evoserve_engine.problems.fronts import dtlz2, zdt1
from evoserve_engine.problems.landscapes import rastrigin, rosenbrock, sphere
from evoserve_engine.problems.structures import welded_beam

__all__ = ["BUILT_IN"]

BUILT_IN: list[Plugin] = [
    plugin
    for function in (sphere, rastrigin, rosenbrock, zdt1, dtlz2, welded_beam)
    if (plugin := plugin_of(function))
]
