"""`random` and `exhaustive`."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from tests.engine.conformance import BOWL, LINE, PLANE, job, paying, report
from tests.engine.driver import Run, solve

FINITE = [
    {"name": "n", "type": "integer", "low": 2, "high": 8, "step": 3},
    {"name": "mode", "type": "choice", "values": ["a", "b"]},
    {"name": "route", "type": "permutation", "size": 4},
]
CREEPING = {"mode": "creeping"}


def tried(definition):
    return solve(definition, paying(len)).calls


def test_pure_random_search_is_even_whatever_the_costs():
    run = solve(job("random", LINE, 1000), paying(lambda design: design["x"]))
    counts, _ = np.histogram([design["x"] for design in run.calls[500:]], bins=4, range=(-10, 10))
    assert counts == pytest.approx([125] * 4, abs=35)


def test_creeping_ends_a_million_times_lower_than_pure_random_search():
    pure, creeping = (solve(job("random", PLANE, 1000, BOWL, options=mode)) for mode in ({}, CREEPING))
    assert creeping.best.outputs["cost"] < pure.best.outputs["cost"] / 1e6


def test_creeping_starts_anew_once_it_has_converged_and_survives_checkpoints():
    definition = job("random", LINE, 400, options=CREEPING | {"batch_size": 4})
    simulate = paying(lambda design: abs(design["x"] - 3))
    run = solve(definition, simulate)
    errors = np.array([abs(design["x"] - 3) for design in run.calls])
    assert errors[np.flatnonzero(errors < 1e-5)[0] :].max() > 3
    assert report(Run(definition, simulate).finish(reloading=True)) == report(run)


@pytest.mark.parametrize("cache", ["off", "job"])
@pytest.mark.parametrize("pace", [{}, {"asynchronous": True, "parallelism": 4}], ids=str)
def test_every_design_is_tried_once_and_then_the_job_ends(cache, pace):
    definition = job("exhaustive", FINITE + LINE, 1000, options={"points": 2}, cache=cache, **pace)
    run = solve(definition, paying(len))
    expected = itertools.product([2, 5, 8], "ab", itertools.permutations(range(4)), [-10, 10])
    assert sorted((d["n"], d["mode"], tuple(d["route"]), d["x"]) for d in run.calls) == sorted(expected)
    assert run.search.stop_reason == "space_exhausted"


@pytest.mark.parametrize(("budget", "evaluations"), [(120, 100), (121, 121), (4, 4)])
def test_the_default_grid_is_the_finest_that_fits_the_budget(budget, evaluations):
    run = solve(job("exhaustive", PLANE, budget, BOWL))
    assert (run.evaluations, run.search.stop_reason) == (evaluations, "space_exhausted")


def test_a_grid_is_even_on_a_log_scale_and_has_both_bounds_exactly():
    variables = [{"name": "x", "low": 0.003, "high": 30, "log": True}]
    values = sorted(design["x"] for design in tried(job("exhaustive", variables, 5)))
    assert values == pytest.approx([0.003, 0.03, 0.3, 3, 30])
    assert (values[0], values[-1]) == (0.003, 30)


def test_a_listing_cut_short_in_its_last_batch_is_finished_by_an_extension():
    run = solve(job("exhaustive", PLANE, 95, options={"points": 10}, cache="off"), paying(len))
    assert run.search.stop_reason == "max_evaluations"
    run.reload({"max_evaluations": 500}).finish()
    assert len({tuple(design.values()) for design in run.calls}) == len(run.calls) == 100


def test_the_start_of_a_listing_varies_every_variable():
    variables = [{"name": "n", "type": "integer", "low": 0, "high": 9, "size": 12}]
    values = np.array([design["n"] for design in tried(job("exhaustive", variables, 200))])
    assert all(len(set(column)) >= 8 for column in values.T)


def test_a_constraint_that_screens_out_most_of_the_grid_leaves_exactly_the_rest():
    definition = job("exhaustive", PLANE, 2000, options={"points": 41}, constraints=["x^2 + y^2 <= 0.3"])
    points = sorted((round(design["x"], 9), round(design["y"], 9)) for design in tried(definition))
    assert points == [(-0.5, 0), (0, -0.5), (0, 0), (0, 0.5), (0.5, 0)]


def test_a_listing_finds_the_needle_that_random_search_misses_in_a_third_of_its_runs():
    variables = [{"name": "n", "type": "integer", "low": 0, "high": 9, "size": 3}]
    needle = "min(1, abs(n[0] - 7) + abs(n[1] - 2) + abs(n[2] - 3))"
    listing, sampling = (
        sum(solve(job(name, variables, 1000, needle, seed=seed)).best.outputs["cost"] for seed in range(12))
        for name in ("exhaustive", "random")
    )
    assert listing == 0
    assert sampling >= 2


def test_a_space_that_could_never_be_listed_is_refused():
    with pytest.raises(ValidationError, match=r"about 10\^32 designs; use 'random'"):
        Run(job("exhaustive", [{"name": "route", "type": "permutation", "size": 30}], 100, "route[0]"))
