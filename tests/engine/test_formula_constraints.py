"""The margins that conditions turn into."""

import numpy as np
import pytest

from evoserve_engine.formulas import FormulaError, Symbol, compile_constraint

NAN = np.nan
SYMBOLS = {
    "a": Symbol(),
    "x": Symbol((2,)),
    "on": Symbol(choices=(False, True)),
    "steel": Symbol(choices=("A36", "A572")),
}
VALUES = {
    "a": np.array([-1.0, 1.0, 4.0]),
    "x": np.array([[0, 1], [2, 2], [5, 3]]),
    "on": np.array([True, False, True]),
    "steel": np.array(["A36", "A572", "A572"], dtype=object),
}


def relations(comparisons):
    return ["==" if each.equality else "<" if each.strict else "<=" for each in comparisons]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a <= 1", [("<=", [-2, 0, 3])]),
        ("a > 1", [("<", [2, 0, -3])]),
        ("a = 1", [("==", [-2, 0, 3])]),
        ("0 < a <= 2 and a == 4", [("<", [1, -1, -4]), ("<=", [-3, -1, 2]), ("==", [-5, -3, 0])]),
        ("x >= a", [("<=", [[-1, -2], [-1, -1], [-1, 1]])]),
        ("all(x == 2)", [("==", [[-2, -1], [0, 0], [3, 1]])]),
        ("all(x[i] == i for i in range(2))", [("==", [[0, 0], [2, 1], [5, 2]])]),
        ("x[:0] <= 1", [("<=", [0, 0, 0])]),
        ("any(x <= 1)", [("<=", [-1, 1, 2])]),
        ("a <= 0 or a >= 3", [("<=", [-1, 1, -1])]),
        ("a < 1 or a > 9", [("<=", [-2, 1, 3])]),
        ("not (0 < a < 3)", [("<=", [-1, 1, -1])]),
        ("a != 1", [("<=", [-2, 1, -3])]),
        ("a in [1, 6]", [("<=", [2, 0, 2])]),
        ("a in [1]", [("<=", [2, 0, 3])]),
        ("on", [("<=", [0, 1, 0])]),
        ("not on", [("<=", [1, 0, 1])]),
        ("steel == 'A36'", [("<=", [0, 1, 1])]),
        ("a <= 0 if on else a >= 3", [("<=", [-1, 2, 4])]),
        ("1 > 2", [("<=", [1, 1, 1])]),
        ("sqrt(a) <= 1", [("<=", [NAN, 0, 1])]),
        ("sqrt(a) != 2", [("<=", [NAN, -1, 1])]),
        ("not sqrt(a) > 1", [("<=", [NAN, 0, 1])]),
        ("on or sqrt(a) <= 1", [("<=", [NAN, 0, 0])]),
        ("sqrt(a) <= 1 if a >= 0 else true", [("<=", [0, 0, 1])]),
    ],
)
def test_margins(text, expected):
    comparisons = compile_constraint(text, SYMBOLS)
    assert relations(comparisons) == [relation for relation, _ in expected]
    for comparison, (_, margins) in zip(comparisons, expected, strict=True):
        np.testing.assert_array_equal(comparison.margin(VALUES, 3), np.array(margins, float), strict=True)


@pytest.mark.parametrize("text", ["a", "a + 1", "sum(x > 0)", "a <= 1 and x[0]", "a if on else a > 1", "y"])
def test_a_number_is_not_a_constraint(text):
    with pytest.raises(FormulaError, match="must be a condition"):
        compile_constraint(text, SYMBOLS | {"y": Symbol(None)})


@pytest.mark.parametrize(
    "text",
    [
        "0 < y <= 1",
        "a in y",
        "all(y == 1)",
        "all(v == a for v in y)",
        "all(0 < v < a for v in y)",
        "any(y > 0)",
    ],
)
def test_the_comparisons_stay_the_same_once_a_shape_is_known(text):
    before, after = (compile_constraint(text, SYMBOLS | {"y": Symbol(shape)}) for shape in (None, (4,)))
    assert relations(before) == relations(after)
    assert all(comparison.margin.shape is None for comparison in before)
