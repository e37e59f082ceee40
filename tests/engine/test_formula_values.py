"""What formulas compute."""

import math
import tracemalloc

import numpy as np
import pytest

from evoserve_engine.formulas import Symbol, compile_formula, names_in

A = np.array([[1.0, 2, 3], [4, 5, 7], [0, -8, 9]])
T = np.arange(27.0).reshape(3, 3, 3)
# As many designs as elements, so that mixing up the two axes gives wrong numbers and not an exception.
VALUES = {
    "a": np.array([0.5, -2.0, 3.0]),
    "k": np.array([2, 0, -1]),
    "x": np.array([[1.0, -2, 4], [0.5, 3, 2], [7, 0, -1]]),
    "p": np.array([[2, 0, 1], [0, 1, 2], [1, 0, 2]]),
}
SYMBOLS = {name: Symbol(column.shape[1:]) for name, column in VALUES.items()}
SYMBOLS |= {"A": Symbol(value=A), "T": Symbol(value=T)}


def run(text, **columns):
    values = {name: np.asarray(column) for name, column in columns.items()}
    formula = compile_formula(text, {name: Symbol(column.shape[1:]) for name, column in values.items()})
    return formula(values, max(map(len, values.values()), default=1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 * 3^2 + 1", 19),
        ("2**-1 * 4", 2),
        ("-7 // 2 + -7 % 3", -2),
        ("1_000 + .5 + 2. + 1e-1", 1002.6),
        ("1 +\n 2", 3),
        ("1 + 1 = 2", 1),
        ("3 > 2 > 2", 0),
        ("true + true + false", 2),
        ("1 if 0 else 2 if 0 else 3", 3),
        ("ln(e) + log(8, 2) + cos(pi)", 3),
        ("round(2.5) + round(1.26, 1)", 3.3),
        ("hypot(2, 3, 6)", 7),
        ("atan2(1, -1)", 0.75 * math.pi),
        ("sum([]) + prod([])", 1),
        ("2 not in range(3)", 0),
    ],
)
def test_constant_formulas(text, expected):
    assert run(text) == pytest.approx([expected])


@pytest.mark.parametrize(
    "name",
    [
        *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh", "exp"),
        *("expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "floor", "ceil", "trunc", "degrees"),
        *("radians", "erf", "erfc", "gamma", "lgamma"),
    ],
)
def test_functions_match_the_math_module(name):
    assert run(f"{name}(a)", a=[0.3, 0.8]) == pytest.approx([getattr(math, name)(a) for a in (0.3, 0.8)])


FOR_ONE_DESIGN = {
    "a * x + [1, 2, 3]": lambda a, x, **_: a * x + [1, 2, 3],
    "A * x + a": lambda a, x, **_: A * x + a,
    "A * a": lambda a, **_: A * a,
    "[a, 1, x[-1]]": lambda a, x, **_: [a, 1, x[-1]],
    "x[::-1] - x[:1]": lambda x, **_: x[::-1] - x[:1],
    "A[1][2] + A[2, 1] + A[k, p[0]]": lambda k, p, **_: -1 + A[k, p[0]],
    "A[p[:-1], p[1:]]": lambda p, **_: A[p[:-1], p[1:]],
    "A[1:, p]": lambda p, **_: A[1:, p],
    "A[k, p]": lambda k, p, **_: A[k, p],
    "A[p]": lambda p, **_: A[p],
    "(A * x)[1, p]": lambda x, p, **_: (A * x)[1, p],
    "T[p, :, k]": lambda p, k, **_: T[p, :, k],
    "T[:, p, k]": lambda p, k, **_: T[:, p, k],
    "x[p] + x[k] + x[[2, 2, 0]]": lambda x, p, k, **_: x[p] + x[k] + x[[2, 2, 0]],
    "x @ A @ p + dot(x, x)": lambda x, p, **_: x @ A @ p + x @ x,
    "A @ (A * x)": lambda x, **_: A @ (A * x),
    "A[:2] @ x": lambda x, **_: A[:2] @ x,
    "sum(A * x)": lambda x, **_: (A * x).sum(),
    "sum(A * x, axis=0) + max(A * x, axis=-1)": lambda x, **_: (A * x).sum(0) + (A * x).max(1),
    "[prod(x), mean(x), std(x), var(x), min(x)]": lambda x, **_: [
        x.prod(),
        x.mean(),
        x.std(),
        x.var(),
        x.min(),
    ],
    "[norm(x), norm(x, 1)]": lambda x, **_: [math.hypot(*x), abs(x).sum()],
    "[any(x < 0), all(x), sum(x > 1)]": lambda x, **_: [any(x < 0), all(x), sum(x > 1)],
    "max(x, a, 1)": lambda a, x, **_: [max(element, a, 1) for element in x],
    "clip(x, a, 3)": lambda a, x, **_: x.clip(a, 3),
    "where(x > a, x, 0)": lambda a, x, **_: np.where(x > a, x, 0),
    "[cumsum(x), cumprod(x), sort(x)]": lambda x, **_: [x.cumsum(), x.cumprod(), sorted(x)],
    "roll(x, -1)": lambda x, **_: [x[1], x[2], x[0]],
    "diff(A * x, axis=0)": lambda x, **_: np.diff(A * x, axis=0),
    "x * arange(0, 1.5, 0.5) + range(3, 0, -1)": lambda x, **_: x * [0, 0.5, 1] + [3, 2, 1],
    "x in (1, 2, a)": lambda a, x, **_: np.isin(x, (1, 2, a)),
    "sum(a^2 for a in x) + a": lambda a, x, **_: x @ x + a,
    "sum(x[i] * x[j] for i in range(len(x)) for j in range(i))": lambda x, **_: (x.sum() ** 2 - x @ x) / 2,
    "[x[i + 1] if i < 2 else 0 for i in range(3)]": lambda x, **_: [x[1], x[2], 0],
    "[i > 0 and x[i - 4] > 0 for i in range(2)]": lambda x, **_: [False, x[0] > 0],
    "[x[i] for i in range(3) if i != 1]": lambda x, **_: x[[0, 2]],
}


@pytest.mark.parametrize("text", FOR_ONE_DESIGN)
def test_arrays_mean_what_they_mean_in_numpy_for_one_design(text):
    designs = [{name: column[row] for name, column in VALUES.items()} for row in range(3)]
    expected = np.array([FOR_ONE_DESIGN[text](**design) for design in designs], dtype=float)
    formula = compile_formula(text, SYMBOLS)
    assert formula.shape == expected.shape[1:]
    np.testing.assert_allclose(formula(VALUES, 3), expected, strict=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(a)", [np.nan, 0, 2]),
        ("1 / a", [-1, np.inf, 0.25]),
        ("a ^ 0.5", [np.nan, 0, 2]),
        ("exp(1000 * a)", [0, 1, np.inf]),
        ("[5, 6, 7][a]", [7, 5, np.nan]),
        ("[5, 6, 7][a / 2]", [np.nan, 5, 7]),
        ("sqrt(a) if a >= 0 else 9", [9, 0, 2]),
        ("a >= 0 and sqrt(a) < 1", [0, 1, 0]),
        ("1 if sqrt(a) > 1 else 2", [np.nan, 2, 1]),
        ("min(sqrt(a), 1)", [np.nan, 0, 1]),
        ("sort([sqrt(a), 1])[0]", [np.nan, 0, 1]),
    ],
)
def test_failed_arithmetic_spoils_only_its_own_design(text, expected):
    np.testing.assert_array_equal(run(text, a=[-1, 0, 4]), expected)


def test_integers_and_booleans_compute_as_floats():
    assert run("n * n + 2**-n", n=[2**40, 1]).tolist() == [2.0**80, 1.5]
    assert run("b + b - -b", b=[True, False]).tolist() == [3, 0]


@pytest.mark.parametrize(
    "text",
    ["sum(x)", "std(x)", "x @ W", "W @ x", "x @ x", "x ^ y", "y ^ y", "exp(x[::-1])", "sum(W * x, axis=0)"],
)
def test_a_design_gets_the_same_bits_in_any_batch(text):
    random = np.random.default_rng(1)
    symbols = {"x": Symbol((40,)), "y": Symbol(), "W": Symbol(value=random.normal(size=(40, 40)))}
    values = {"x": np.asfortranarray(random.random((33, 40))), "y": random.choice([0.5, -1, 2, 1.3], 33)}
    formula = compile_formula(text, symbols)
    alone = [formula({name: column[[row]] for name, column in values.items()}, 1)[0] for row in range(33)]
    np.testing.assert_array_equal(formula(values, 33), alone)


def test_the_result_is_a_new_array_of_any_number_of_rows():
    assert not np.shares_memory(compile_formula("x", SYMBOLS)(VALUES, 3), VALUES["x"])
    assert compile_formula("[1, 2]", {})({}, 3).tolist() == [[1, 2]] * 3
    assert run("sum(x)", x=np.empty((0, 3))).shape == (0,)


def test_a_large_batch_of_large_intermediates_runs_in_bounded_memory():
    formula = compile_formula("sum(a * range(100000))", SYMBOLS)
    tracemalloc.start()
    result = formula({"a": np.arange(400.0)}, 400)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 64e6
    np.testing.assert_array_equal(result, np.arange(400.0) * sum(range(100000)))


@pytest.mark.slow
def test_a_sum_of_ten_thousand_terms():
    text = " + ".join(f"{i} * x[{i}]" for i in range(10_000))
    assert run(text, x=np.ones((2, 10_000))).tolist() == [sum(range(10_000))] * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s == 'a'", [1, 0, 0, 0]),
        ('"b" != s', [1, 0, 1, 1]),
        ("s == 1", [0, 0, 1, 0]),
        ("s == true", [0, 0, 0, 1]),
        ("s in ('b', true)", [0, 1, 0, 1]),
        ("s not in ['a']", [0, 1, 1, 1]),
        ("s == t[0]", [1, 0, 0, 0]),
        ("s == n", [0, 0, 1, 0]),
        ("sum(t == 'a')", [2, 1, 0, 1]),
        ("'c' in t", [0, 1, 1, 1]),
        ("t[n - 1] == 'a'", [1, 0, 0, 1]),
        ("n * len(t)", [2, 4, 2, 4]),
    ],
)
def test_choices(text, expected):
    symbols = {
        "s": Symbol(choices=("a", "b", 1, True)),
        "t": Symbol((2,), choices=("c", "a")),
        "n": Symbol(choices=(1, 2)),
    }
    columns = {
        "s": ["a", "b", 1, True],
        "t": [list(pair) for pair in ("aa", "ac", "cc", "ca")],
        "n": [1, 2, 1, 2],
    }
    values = {name: np.array(column, dtype=object) for name, column in columns.items()}
    assert compile_formula(text, symbols)(values, 4).tolist() == expected


def test_symbols_may_take_the_names_of_built_ins_and_of_python_keywords():
    columns = {"e": [2], "gamma": [4], "lambda": [10], "ω_y": [1]}
    assert run("e + gamma * gamma(gamma) + lambda + ω_y", **columns).tolist() == [37]


def test_names_are_listed_in_order_of_first_use():
    assert names_in("b * sin(a) + pi * e + sum(i * w for i in range(n)) + b + i") == ["b", "a", "w", "n", "i"]
    assert names_in("sum(sum(M, axis=0)) if true else sum") == ["M", "sum"]
    assert compile_formula("A[k] @ x", SYMBOLS).names == {"k", "x"}


@pytest.mark.parametrize(
    "text", ["y[3] + x", "sum(y) * A", "A @ y", "x[: len(y)]", "sum(y[i] for i in range(len(y)) if y[0])"]
)
def test_a_symbol_of_unknown_shape_fits_anywhere(text):
    formula = compile_formula(text, SYMBOLS | {"y": Symbol(None)})
    assert formula.shape is None
    assert "y" in formula.names
