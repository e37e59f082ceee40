"""Generated formulas: they agree with a plain evaluator, and nonsense is refused in good order."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from evoserve_engine.formulas import FormulaError, Symbol, compile_constraint, compile_formula, names_in
from evoserve_engine.formulas.functions import FUNCTIONS
from tests.engine.formula_reference import SMOOTH, reference

quick = settings(max_examples=200, derandomize=True, database=None, deadline=None)

SYMBOLS = {"a": Symbol(), "k": Symbol(), "v": Symbol((3,)), "s": Symbol(choices=("p", "q"))}
VALUES = {
    "a": np.array([0.0, -1.5, 2.0, 0.1, 3.0, -1.0]),
    "k": np.array([0, 1, 2, -1, 3, -1]),
    "v": np.array([[0, 0, 0], [1, 2, 3], [-2, 0.5, 2], [0.1, 7, -1], [3, 3, 1], [-1, 0, 1]]),
    "s": np.array(list("pqppqq"), dtype=object),
}
DESIGNS = [{name: column.tolist()[row] for name, column in VALUES.items()} for row in range(6)]


def filled(templates, parts):
    return st.builds(str.format, st.sampled_from(templates), parts, parts, parts)


def grown(leaves, templates):
    return st.recursive(leaves, lambda parts: filled(templates, parts), max_leaves=12)


# Most templates have no brackets, so that the two parsers must agree on precedence too.
ARITHMETIC = [
    *(f"{{}} {operator} {{}}" for operator in ("+", "-", "*", "/", "//", "%")),
    *("-{}", "({})", "{} ^ 2", "abs({}) ** -k", "2 ^ {}", "abs({})", "sqrt({})", "floor({})", "round({})"),
    *("min({}, {})", "max([{}, {}, {}])", "sum([{}, {}])", "[{}, {}, {}][k]", "v[k + floor({})]"),
    *("({} if {} else {})", "({} < {} <= {})", "({} or {} and {})", "(not {} == {})"),
]
COMPARISONS = [
    *(f"{{}} {operator} {{}}" for operator in ("<", "<=", ">", ">=", "==", "!=")),
    *("{} <= {} < {}", "{} in [{}, {}]", "{} not in [{}, 1]", "s == 'p'", "s not in ['p']"),
]
LOGIC = ["{} and {}", "{} or {}", "not {}", "({})", "({} if {} else {})", "any([{}, {}])", "all([{}, {}])"]

atoms = st.sampled_from(["a", "k", "v[0]", "v[-1]", "v[k]", "sum(v)", "prod(v)", "0", "1", "3", "0.5"])
numbers = grown(atoms, ARITHMETIC)
conditions = grown(filled(COMPARISONS, atoms), LOGIC)

# These keep a vector of three, and with such small whole numbers and halves their arithmetic is exact.
VECTOR_STEPS = [
    *("{} + {}", "{} - {}", "{} * {}", "-{}", "+{}", "({})", "k * {}", "{} // 2", "({})[::-1]", "sort({})"),
    *("cumsum({})", "roll({}, 1)", "roll({}, -4)", "[a + k for a in {}]", "[({})[i] * i for i in range(3)]"),
    *("[({})[i // 2] for i in range(5) if i % 2 == 0]", "[({}) @ ({}), k, 1]"),
]
VECTOR_ENDS = [
    *("{}", "({})[1:]", "({})[:-1:2]", "({})[k]", "diff({})", "cumprod({})", "dot({}, {})", "len(({})[2:9])"),
    *(f"{name}({{}})" for name in ("sum", "prod", "mean", "std", "var", "norm", "min", "max", "any", "all")),
    *("sum(x ^ 2 for x in {})", "a in ({})"),
]
vectors = filled(
    VECTOR_ENDS,
    st.recursive(
        st.sampled_from(["[floor(a), k, 1]", "range(3)", "[2, -1, 0.5]", "(v // 1)"]),
        lambda parts: filled(VECTOR_STEPS, parts),
        max_leaves=4,
    ),
)
CALLS = [
    *(f"{name}({{}})" for name in (*SMOOTH, "ceil", "trunc", "sign", "psqrt", "plog")),
    *(f"{name}({{}}, {{}})" for name in ("atan2", "hypot", "pow", "pdiv", "ppow", "log")),
    *("clip({}, {}, {})", "where({}, {}, {})"),
]
literals = st.sampled_from(["1e-1", "2.", ".25", "1_0", "1E+1"])


@settings(quick, max_examples=120)
@given(vectors)
def test_vectors_slices_and_loops_agree_with_the_reference(text):
    assert_agrees(text)


@pytest.mark.parametrize("call", CALLS)
@settings(quick, max_examples=6)
@given(arguments=st.tuples(*[st.sampled_from(["a", "k", "v[0]", "v[1]"]) | literals] * 3))
def test_each_function_agrees_with_the_reference(call, arguments):
    assert_agrees(call.format(*arguments))


@quick
@given(numbers | conditions)
@pytest.mark.slow
def test_formulas_agree_with_the_reference(text):
    assert_agrees(text)


def assert_agrees(text):
    try:
        formula = compile_formula(text, SYMBOLS)
    except FormulaError as error:
        if "too large" in str(error):
            reject()
        raise
    for result, design in zip(formula(VALUES, len(DESIGNS)), DESIGNS, strict=True):
        if (expected := reference(text, design)) is not None:
            np.testing.assert_allclose(result, expected, rtol=1e-12, atol=1e-12)


@quick
@given(conditions)
@pytest.mark.slow
def test_margins_are_met_exactly_where_the_condition_holds(text):
    met = np.ones(len(DESIGNS), dtype=bool)
    for comparison in compile_constraint(text, SYMBOLS):
        margin = comparison.margin(VALUES, len(DESIGNS)).reshape(len(DESIGNS), -1)
        relation = np.equal if comparison.equality else np.less if comparison.strict else np.less_equal
        met &= relation(margin, 0).all(axis=1)
    for result, design in zip(met, DESIGNS, strict=True):
        if (expected := reference(text, design)) is not None:
            assert result == expected


ODD_SYMBOLS = SYMBOLS | {"M": Symbol(value=np.arange(6).reshape(2, 3)), "open": Symbol(None)}
odd_atoms = st.sampled_from(
    [*ODD_SYMBOLS, "[]", "0", "1", "-1", "0.5", "1e300", "(0/0)", "(1/0)", "'p'", "true"]
)
odd_formulas = st.recursive(
    odd_atoms,
    lambda parts: st.one_of(
        filled(ARITHMETIC + COMPARISONS + LOGIC, parts),
        filled(["{}[{}]", "{}[{}, {}]", "{}[{}:{}]", "{}[::{}]", "{}[:, {}]", "[{}, {}]", "{} @ {}"], parts),
        filled(["[{} for a in {}]", "[{} for k in {} if {}]", "{} in {}"], parts),
        st.builds(
            "{}({})".format,
            st.sampled_from(sorted(FUNCTIONS)),
            filled(["{}", "{}, {}", "{}, {}, {}", "{}, axis={}", "{}, {}, axis={}"], parts),
        ),
    ),
    max_leaves=6,
)
scraps = st.lists(
    st.sampled_from([*"av1.e_()[],:'-*^=<\n\0\ud800", " if ", " for ", " in ", " not ", "sum("])
)


@settings(quick, max_examples=500)
@given(odd_formulas | scraps.map("".join))
@pytest.mark.slow
def test_any_text_is_refused_or_runs_the_same_on_one_design_as_on_many(text):
    formulas = []
    with contextlib.suppress(FormulaError):
        names_in(text)
        formulas.append(compile_formula(text, ODD_SYMBOLS))
        formulas += [comparison.margin for comparison in compile_constraint(text, ODD_SYMBOLS)]
    for formula in formulas:
        if formula.shape is not None:
            together = formula(VALUES, len(DESIGNS))
            alone = formula({name: column[2:3] for name, column in VALUES.items()}, 1)
            assert together.shape == (len(DESIGNS), *formula.shape)
            np.testing.assert_array_equal(alone[0], together[2])
