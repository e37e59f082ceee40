import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.engine.spaces import assert_valid, space_of, spaces


@settings(max_examples=60, deadline=None)
@given(spaces, st.integers(0, 2**32))
def test_samples_are_valid_and_survive_the_trip_through_user_values(space, seed):
    designs = space.sample(10, np.random.default_rng(seed))
    assert_valid(space, designs)
    assert np.array_equal([space.design(values) for values in space.values(designs)], designs)


def test_every_level_is_drawn_equally_often():
    space = space_of({"name": "n", "type": "integer", "low": 0, "high": 3})
    _, counts = np.unique(space.sample(8000, np.random.default_rng(1)), return_counts=True)
    assert counts == pytest.approx([2000] * 4, rel=0.08)


def test_a_log_scale_gives_each_decade_the_same_share():
    space = space_of({"name": "rate", "low": 1e-4, "high": 1, "log": True})
    counts, _ = np.histogram(np.log10(space.sample(8000, np.random.default_rng(1))), 4, (-4, 0))
    assert counts == pytest.approx([2000] * 4, rel=0.08)


def test_only_moved_cells_change_on_the_way_back_from_the_linear_scale():
    space = space_of({"name": "rate", "low": 1e-9, "high": 1e9, "log": True, "size": 2})
    designs = space.sample(200, np.random.default_rng(1))
    back = space.from_linear(space.to_linear(designs) - [0, np.log(2)], designs)
    assert np.array_equal(back[:, 0], designs[:, 0])
    assert back[:, 1] == pytest.approx(designs[:, 1] / 2)


def test_a_finite_space_lists_each_design_once():
    space = space_of(
        {"name": "x", "low": 0, "high": 0.35, "step": 0.1},
        {"name": "on", "type": "boolean"},
        {"name": "route", "type": "permutation", "size": 4},
    )
    designs = space.designs_at(range(space.size))
    assert_valid(space, designs)
    assert len(np.unique(designs, axis=0)) == space.size == 4 * 2 * 24
    assert set(designs[:, 0]) == {0, 0.1, 0.2, 0.3}


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"ribs": 12}, "outside the range"),
        ({"ribs": 2.5}, "multiple of 1"),
        ({"ribs": True}, "not a number"),
        ({"rib": 2}, "did you mean 'ribs'"),
        ({}, "a value is required"),
    ],
)
def test_a_design_that_does_not_fit_is_refused_with_the_cause(values, cause):
    with pytest.raises(ValidationError, match=cause):
        space_of({"name": "ribs", "type": "integer", "low": 1, "high": 8}).design(values)
