import math

import numpy as np
import pytest

from evoserve.models import AlgorithmChoice
from evoserve_engine.algorithms import Task, create
from evoserve_engine.population import Population
from tests.engine.conformance import job, mixed_job, report
from tests.engine.driver import Run, solve
from tests.engine.spaces import space_of

BITS = {"name": "x", "type": "boolean", "size": 200}
RASTRIGIN = "sum((x - 1.7)^2 + 10 - 10 * cos(2 * pi * (x - 1.7)))"


def annealing(**options):
    task = Task(space_of(BITS), 1, np.zeros(0, dtype=bool), budget=1000)
    choice = AlgorithmChoice(name="annealing", **({"batch_size": 1} | options))
    algorithm = create(choice, task, np.random.default_rng(1))
    algorithm.absorb(costing(np.zeros((1, 200)), 0.0))
    return algorithm


def costing(designs, cost):
    count = len(designs)
    return Population(designs, np.full((count, 1), cost), np.zeros(count), np.empty((count, 0)))


def climb(algorithm, steps, rise=1.0):
    """Tells it that every neighbour is worse by `rise`. Returns the share that it went to."""
    taken = 0
    for _ in range(steps):
        before = algorithm.current.costs[0, 0]
        algorithm.tell(costing(algorithm.ask(), before + rise))
        taken += algorithm.current.costs[0, 0] > before
    return taken / steps


@pytest.mark.parametrize(
    ("cooling", "halfway"), [("linear", 50.5), ("geometric", 10), ("logarithmic", 100 / math.log2(47))]
)
def test_the_temperature_follows_the_schedule_ends_cold_and_is_raised_again(cooling, halfway):
    algorithm = annealing(cooling=cooling, initial_temperature=100, final_ratio=0.01, cycle_evaluations=100)
    temperatures = []
    for steps in (45, 46, 9):
        climb(algorithm, steps)
        temperatures.append(algorithm.temperature)
    assert temperatures == pytest.approx([halfway, 0, 100])
    assert algorithm.current.costs[0, 0] == 0


def test_a_worse_design_is_accepted_with_the_chance_of_metropolis():
    algorithm = annealing(initial_temperature=2, final_ratio=1)
    assert climb(algorithm, 600) == pytest.approx(math.exp(-1 / 2), abs=0.06)


@pytest.mark.parametrize(("rise", "chance"), [(1e-30, 0.2), (1e30, 0.7)])
def test_the_first_temperature_is_measured_to_give_the_acceptance_asked_for(rise, chance):
    algorithm = annealing(initial_acceptance=chance, final_ratio=1)
    assert climb(algorithm, 400, rise) == pytest.approx(chance, abs=0.07)


@pytest.mark.parametrize("cooling", ["linear", "geometric", "logarithmic"])
@pytest.mark.slow
def test_it_ends_three_times_lower_than_random_search_on_a_shifted_rastrigin_function(cooling):
    variables = [{"name": "x", "low": -5.12, "high": 5.12, "size": 6}]
    ours = solve(job("annealing", variables, 3000, RASTRIGIN, options={"cooling": cooling}))
    baseline = solve(job("random", variables, 3000, RASTRIGIN))
    assert ours.best.outputs["cost"] < baseline.best.outputs["cost"] / 3


def test_checkpoints_change_nothing_over_several_coolings():
    definition = mixed_job("annealing", 200, options={"cycle_evaluations": 80})
    assert report(Run(definition).finish(reloading=True)) == report(solve(definition))
