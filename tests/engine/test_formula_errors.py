"""What a user is told about a bad formula."""

import numpy as np
import pytest

from evoserve_engine.formulas import (
    Allowance,
    FormulaError,
    Limits,
    Symbol,
    compile_constraint,
    compile_formula,
)

SYMBOLS = {
    "width": Symbol(),
    "x": Symbol((3,)),
    "A": Symbol(value=np.ones((3, 2))),
    "steel": Symbol(choices=("A36", "A572", 1)),
    "stress": Symbol(None),
}


def refusal(text, limits=None):
    with pytest.raises(FormulaError) as caught:
        compile_formula(text, SYMBOLS, Allowance(limits or Limits()))
    return str(caught.value)


def test_a_message_gives_the_cause_the_piece_and_its_place():
    assert refusal("1 + widht") == "unknown name 'widht'; did you mean 'width'? (in `widht` at column 5)"
    assert refusal("1 +\n  2 * (x + [1, 2])") == (
        "cannot combine a vector of 3 with a vector of 2 (in `x + [1, 2]` at line 2, column 8)"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "the formula is empty"),
        ("1 +", "expected a value (at the end of the formula)"),
        ("(1 + 2", "expected ')'"),
        ("2 width", "to multiply, write '*'"),
        ("1 if width", "expected 'else'"),
        ("width > 0 && width < 1", "write 'and'"),
        ("width => 3", "write '>='"),
        ("width =< 3", "write '<='"),
        ("width <> 3", "write '!='"),
        ("x.__class__", "unexpected character '.'"),
        ("__import__('os')", "unknown function '__import__'"),
        ("steel == 'A36", "no closing quote"),
        ("sqr(width)", "did you mean 'sqrt'?"),
        ("sin + 1", "write sin(...)"),
        ("x(1)", "'x' is not a function"),
        ("1 if true else widht", "unknown name 'widht'"),
        ("sin(1, 2)", "sin takes 1 argument, not 2"),
        ("sum(A, 0)", "name an axis as in axis=0"),
        ("sum(A, axis=2)", "a matrix of 3 by 2 has no axis 2"),
        ("sin(A, axis=0)", "sin takes no axis"),
        ("cumsum(A)", "needs an axis"),
        ("min(x[:0])", "min needs at least one element"),
        ("x[3]", "index 3 is out of range: indices here run from 0 to 2"),
        ("x[0.5]", "index 0.5 is not a whole number"),
        ("width[0]", "a single value cannot be indexed"),
        ("x[0, 0]", "takes fewer than 2 indices"),
        ("x[:width]", "cannot depend on the design"),
        ("x[::0]", "cannot be zero"),
        ("x[x > 0]", "write where(condition, x, 0)"),
        ("A @ x", "matrix product of a matrix of 3 by 2 and a vector of 3"),
        ("[x, 1]", "cannot hold both a vector of 3 and a single value"),
        ("range(width)", "must be a constant"),
        ("sum(v for v in x if v > 0)", "a filter cannot depend on the design"),
        ("width in 3", "'in' needs a vector"),
        ("steel + 1", "text can only be compared"),
        ("steel < 'A36'", "text can only be compared"),
        ("width == 'A36'", "only be compared with a choice"),
        ("steel == stress", "text in quotes"),
        ("steel == 'a36'", "'a36' is not among the choices; did you mean 'A36'?"),
        ("steel == true", "'true' is not among the choices"),
        ("steel == A36", 'put it in quotes: "A36"'),
        ("stress + x[7]", "index 7 is out of range"),
        ("sin(stress, 1)", "sin takes 1 argument"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(text, cause):
    assert cause in refusal(text)


EXCESSES = {
    "long": ("1+" * 600_000 + "1", "max_formula_length"),
    "brackets": ("(" * 5000 + "1" + ")" * 5000, "max_formula_depth"),
    "signs": ("-" * 5000 + "1", "max_formula_depth"),
    "powers": ("width^" * 5000 + "1", "max_formula_depth"),
    "subscripts": ("x" + "[:]" * 5000, "max_formula_depth"),
    "tower": ("9**9**9", "too large"),
    "digits": ("9" * 5000, "too large"),
    "range": ("sum(range(1e15))", "max_formula_elements"),
    "matrix": ("[[width] for i in range(200)] * range(10000)", "max_formula_elements"),
    "loop": ("sum(width for i in range(1e6))", "max_formula_operations"),
    "work": ("sum(sum(width * range(1e6)) for i in range(1000))", "max_formula_work"),
    "axes": ("[" * 70 + "1" + "]" * 70, "axes"),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_an_excess_is_refused_in_a_short_message_that_names_the_limit(excess):
    text, limit = EXCESSES[excess]
    message = refusal(text)
    assert limit in message
    assert len(message) < 250


@pytest.mark.parametrize(
    ("limit", "value", "within", "beyond"),
    [
        ("max_formula_length", 5, "1 < 2", "1 <= 2"),
        ("max_formula_depth", 3, "((true))", "(((true)))"),
        (
            "max_formula_operations",
            50,
            "all(1 for i in range(5))",
            "all(1 for i in range(5) for j in range(5))",
        ),
        ("max_formula_elements", 10, "all(range(10))", "all(range(11))"),
        ("max_formula_work", 100, "all(range(40))", "all(range(60))"),
    ],
)
def test_limits_can_be_set(limit, value, within, beyond):
    limits = Limits(**{limit: value})
    assert len(compile_constraint(within, SYMBOLS, Allowance(limits))) == 1
    assert limit in refusal(beyond, limits)
