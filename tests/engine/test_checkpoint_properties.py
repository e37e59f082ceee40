"""Generated states come back from a checkpoint exactly, and damaged bytes are refused in good order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from evoserve_engine.checkpoint import CheckpointError, decode, encode
from evoserve_engine.population import Population

quick = settings(max_examples=100, derandomize=True, database=None, deadline=None)

shapes = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3)
tables = arrays.arrays(st.sampled_from(["<f8", ">f8", "<f4", "<i8", "u1", "?", "<U2"]), shapes)
leaves = st.one_of(
    *(st.none(), st.booleans(), st.integers(-(2**130), 2**130), st.floats(), st.text(max_size=5)),
    *(tables, tables.map(np.transpose), st.builds(Population, tables, tables, tables, tables)),
)
keys = st.text(max_size=5)
values = st.recursive(
    leaves, lambda parts: st.lists(parts, max_size=3) | st.dictionaries(keys, parts, max_size=3), max_leaves=6
)
states = st.dictionaries(keys, values, max_size=3)


def spelt_out(value):
    """In a form that is equal only where types, order and bits are."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, Population):
        return "population", spelt_out([value.designs, value.costs, value.violation, value.margins])
    if isinstance(value, dict):
        return "object", [(key, spelt_out(item)) for key, item in value.items()]
    return [spelt_out(item) for item in value] if isinstance(value, list) else repr(value)


@quick
@given(states)
@pytest.mark.slow
def test_a_state_comes_back_exactly(state):
    assert spelt_out(decode(encode(state))) == spelt_out(state)


@pytest.mark.parametrize("name", ["$", "$$", '"$'])
def test_an_output_of_any_name_comes_back(name):
    state = {"outputs": {name: [1, 2, 3], "$": 4}, "seen": np.arange(3)}
    assert spelt_out(decode(encode(state))) == spelt_out(state)


SAMPLE = encode({"generation": 3, "members": Population.unscored(np.eye(2), 1, 1), "seen": np.arange(3)})


def test_a_checkpoint_that_is_cut_short_anywhere_is_refused():
    for length in range(len(SAMPLE)):
        with pytest.raises(CheckpointError):
            decode(SAMPLE[:length])


def changed(place, change):
    return SAMPLE[:place] + bytes([SAMPLE[place] ^ change]) + SAMPLE[place + 1 :]


@settings(quick, max_examples=400)
@given(st.integers(0, len(SAMPLE) - 1), st.integers(1, 255))
def test_a_checkpoint_with_a_changed_byte_anywhere_is_refused(place, change):
    with pytest.raises(CheckpointError):
        decode(changed(place, change))
