"""Spaces with every kind of variable, awkward ones included."""

import numpy as np
from hypothesis import strategies as st
from pydantic import TypeAdapter

from evoserve.models import Variable
from evoserve_engine.space import Space

EVERY_KIND = [
    {"name": "plain", "low": -2.71, "high": 0.3317, "size": 2},
    {"name": "narrow", "low": 5, "high": 5 + 1e-7},
    {"name": "wide", "low": -4e299, "high": 4e299},
    {"name": "fixed", "low": 0.1, "high": 0.1},
    {"name": "logged", "low": 1e-300, "high": 1e299, "log": True},
    {"name": "stepped", "low": -0.3, "high": 0.77, "step": 0.1},
    {"name": "whole", "type": "integer", "low": [-3, 4], "high": [9, 4], "size": 2},
    {"name": "layers", "type": "integer", "low": 1, "high": 1000, "log": True},
    {"name": "flags", "type": "boolean", "size": 3},
    {"name": "mode", "type": "choice", "values": ["none", "interpolate", 3, True]},
    {"name": "only", "type": "choice", "values": ["one"]},
    {"name": "gauge", "type": "choice", "values": [1.5, 2.5, 4.0], "ordered": True},
    {"name": "route", "type": "permutation", "size": 6},
    {"name": "pair", "type": "permutation", "size": 2},
    {"name": "single", "type": "permutation", "size": 1},
]

FORMULA = {
    "name": "law",
    "type": "formula",
    "inputs": ["x", "y"],
    "constants": [-2, 1],
    "max_depth": 4,
    "max_size": 15,
}

_VARIABLES = TypeAdapter(list[Variable])


def space_of(*variables):
    return Space(_VARIABLES.validate_python(variables))


spaces = st.lists(st.sampled_from(EVERY_KIND), min_size=1, unique_by=str).map(lambda some: space_of(*some))


def assert_valid(space, designs):
    assert designs.shape[1:] == (space.width,)
    assert ((space.low <= designs) & (designs <= space.high)).all()
    assert np.array_equal(space.snap(designs), designs)
    for items in space.permutations:
        assert (np.sort(designs[:, items]) == np.arange(items.stop - items.start)).all()
