"""When `hybrid` turns to a local search, and to which."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.published.control_hybrid import evaluations_needed
from tests.engine.driver import solve
from tests.engine.spaces import space_of
from tests.engine.test_algorithms import bowl, box, make, scored, task_in
from tests.engine.test_descents import VALLEY, job


def turns(score, rounds, **options):
    """Who was at work, and for how many rounds in a row."""
    algorithm, names = make(task_in(box(4)), name="hybrid", population_size=20, **options), []
    for _ in range(rounds):
        names.append(algorithm.at_work)
        algorithm.tell(score(algorithm.ask()))
    return [(name, len(list(group))) for name, group in itertools.groupby(names)]


def test_seeding_refines_the_first_members_and_then_only_breeds():
    algorithm = make(
        task_in(box(4)), name="hybrid", local_timing="seed", local_seeds=3, local_search="quasi_newton"
    )
    algorithm.tell(scored(designs := algorithm.ask(), np.cos(3 * designs).sum(axis=1)))
    while algorithm.at_work != "ga":
        algorithm.tell(scored(designs := algorithm.ask(), np.cos(3 * designs).sum(axis=1)))
    assert np.count_nonzero(algorithm.population.costs < -3.5) == 3
    for _ in range(15):
        algorithm.tell(bowl(algorithm.ask()))
        assert algorithm.at_work == "ga"


def test_a_periodic_search_comes_after_each_interval():
    first, second, third, *_ = turns(
        bowl, 80, local_timing="periodic", local_interval=3, local_search="nelder_mead"
    )
    assert (first, second[0], third) == (("ga", 3), "nelder_mead", ("ga", 3))


def test_a_search_after_a_stall_waits_for_as_long_as_breeding_gains():
    costs = itertools.chain(range(9, 0, -1), itertools.repeat(1))
    seen = turns(
        lambda designs: scored(designs, np.full(len(designs), float(next(costs)))),
        20,
        local_timing="after_stall",
        local_interval=4,
    )
    assert seen[0] == ("ga", 9 + 4)
    assert seen[1][0] == "quasi_newton"


@pytest.mark.parametrize(
    ("cost", "size", "budget"),
    [
        (VALLEY, 10, 2500),
        ("sum((x - 1)^2 + 10 - 10 * cos(2 * pi * (x - 1)))", 10, 6000),
        ("max(abs(x - 1))", 4, 5000),
    ],
    ids=["smooth", "separable", "kinked"],
)
def test_the_default_finds_the_descent_that_suits_the_problem(cost, size, budget):
    assert solve(job("auto", cost, size, budget, 1e-7)).search.stop_reason == "target"
    assert solve(job("ga", cost, size, budget, 1e-7)).search.stop_reason == "max_evaluations"


@pytest.mark.parametrize("case", [3, 7, 10])
def test_badly_conditioned_control_is_solved_in_a_few_thousand_evaluations(case):
    assert evaluations_needed(case, seed=1) < 4000


@pytest.mark.parametrize(
    ("local_search", "cause"),
    [
        ("quasi_neuton", "did you mean 'quasi_newton'"),
        ("nelder_mead", "nothing to move in this job; use 'tour'"),
    ],
)
def test_a_local_search_that_cannot_be_used_is_refused(local_search, cause):
    task = task_in(space_of({"name": "route", "type": "permutation", "size": 9}))
    with pytest.raises(ValidationError, match=cause) as raised:
        make(task, name="hybrid", local_search=local_search)
    assert raised.value.errors()[0]["loc"] == ("local_search",)
