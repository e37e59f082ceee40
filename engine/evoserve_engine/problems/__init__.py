"""Test problems that every server has, written as plugins."""

from evoserve.plugins import Plugin, plugin_of
from evoserve_engine.problems import (
    control,
    fronts,
    haupt_functions,
    landscapes,
    shipping,
    sines,
    structures,
    tours,
)

__all__ = ["BUILT_IN"]

BUILT_IN: list[Plugin] = [
    plugin
    for module in (landscapes, haupt_functions, sines, control, shipping, tours, structures, fronts)
    for member in vars(module).values()
    if (plugin := plugin_of(member))
]
