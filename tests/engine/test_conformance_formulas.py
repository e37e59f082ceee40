"""What every algorithm must do with a `formula` variable: search it, or refuse it and name `gp`."""

import pytest

from evoserve_engine.algorithms import ALGORITHMS
from evoserve_engine.formulas.tokens import tokenize
from tests.engine.conformance import LINE, PLANE, job, paying, refusal, report, solve, submit
from tests.engine.spaces import FORMULA

TAKERS = [name for name, kind in ALGORITHMS.items() if kind.takes_formulas]
_WANTED = {"x": 4, "y": 1, "-": 0, "*": 3, "+": 1, "pdiv": 0, "1": 0}


def misses(design):
    """How far the formula is from having the wanted parts."""
    parts = [token.source for token in tokenize(design["law"])]
    return sum(abs(parts.count(part) - count) for part, count in _WANTED.items())


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in TAKERS])
def test_an_algorithm_that_takes_no_formula_names_gp(name):
    assert "use 'gp'" in refusal(job(name, [FORMULA], 50), paying(misses))


@pytest.mark.parametrize("name", TAKERS)
def test_each_formula_is_paid_for_once_and_a_checkpoint_changes_nothing(name):
    definition = job(name, [*LINE, FORMULA], 80)
    run = solve(definition, paying(misses))
    assert len({str(design) for design in run.calls}) == len(run.calls) == 80
    assert report(submit(definition, paying(misses)).finish(reloading=True)) == report(run)


@pytest.mark.parametrize("name", TAKERS)
def test_a_formula_may_be_inactive_and_stand_beside_a_linear_equality(name):
    variables = [*PLANE, FORMULA | {"active_if": "x > 0"}]
    run = solve(job(name, variables, 80, constraints=["x + y == 1"]), paying(lambda design: abs(design["x"])))
    assert {("law" in design, design["x"] > 0) for design in run.calls} == {(True, True), (False, False)}
    assert max(abs(design["x"] + design["y"] - 1) for design in run.calls) < 1e-9


@pytest.mark.parametrize("name", TAKERS)
def test_an_initial_formula_is_evaluated_first(name):
    run = solve(job(name, [FORMULA], 20, initial=[{"variables": {"law": "x*x*x*x+y"}}]), paying(misses))
    assert run.calls[0] == run.best.variables == {"law": "x * x * x * x + y"}


@pytest.mark.parametrize("name", [name for name in TAKERS if name != "random"])
def test_formulas_are_searched_far_better_than_at_random(name):
    searched, drawn = (solve(job(kind, [FORMULA], 400), paying(misses)) for kind in (name, "random"))
    assert searched.best.outputs["cost"] == 0
    assert drawn.best.outputs["cost"] >= 2
