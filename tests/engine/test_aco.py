import numpy as np
import pytest
from pydantic import ValidationError

from evoserve.models import AlgorithmChoice
from evoserve_engine.algorithms import Task, create
from evoserve_engine.population import Population
from tests.engine.conformance import job, paying
from tests.engine.driver import Run, solve
from tests.engine.spaces import assert_valid, space_of

CITIES = np.random.default_rng(5).random((20, 2))
ROUTE = {"name": "x", "type": "permutation", "size": 20}
ASSIGNMENT = " + ".join(f"abs(x[{place}] - {place * 7 % 20})" for place in range(20))


def tour_length(design):
    places = CITIES[design["x"]]
    return float(np.linalg.norm(places - np.roll(places, 1, axis=0), axis=1).sum())


def shortest(name, budget, hints=None, **options):
    definition = job(name, [ROUTE | (hints or {})], budget, options=options)
    return solve(definition, paying(tour_length)).best.outputs["cost"]


def colony(variable, **options):
    task = Task(space_of(variable), 1, np.zeros(0, dtype=bool))
    return create(AlgorithmChoice(name="aco", **options), task, np.random.default_rng(1))


def scored(design, cost):
    return Population(np.array([design], dtype=float), np.array([[cost]]), np.zeros(1), np.empty((1, 0)))


@pytest.mark.slow
def test_pheromone_alone_gives_tours_a_quarter_shorter_than_random_search():
    assert shortest("aco", 2000) < 0.75 * shortest("random", 2000)


def test_hints_shorten_the_first_tours_unless_their_weight_is_zero():
    hints = {"coordinates": CITIES.tolist()}
    assert shortest("aco", 20, hints) < 0.7 * shortest("aco", 20, hints, distance_weight=0)


@pytest.mark.slow
def test_marks_on_positions_suit_an_assignment():
    costs = {
        marks: solve(job("aco", [ROUTE], 2500, ASSIGNMENT, options={"marks": marks})).best.outputs["cost"]
        for marks in ("edges", "positions", "both")
    }
    assert 2 * max(costs["positions"], costs["both"]) < costs["edges"]


def test_ants_follow_one_way_distances_in_their_direction():
    distances = np.where(np.roll(np.eye(20), 1, axis=1), 1.0, 100.0)
    tours = colony(ROUTE | {"distances": distances.tolist()}).ask()
    assert (np.diff(tours) % 20 == 1).mean() > 0.99


@pytest.mark.parametrize("far", [0.0, 1e-300, 1e150])
def test_coinciding_and_remote_places_give_valid_tours(far):
    places = [[0, 0]] * 10 + [[far, far]] * 9 + [[1e-9, 0]]
    ants = colony(ROUTE | {"coordinates": places}, distance_weight=20)
    assert_valid(ants.task.space, ants.ask())


def test_pheromone_evaporates_is_laid_by_the_elite_and_the_best_ant_and_is_levelled_on_a_restart():
    choice = {"name": "x", "type": "choice", "values": list("abcdefghij")}
    ants = colony(choice, evaporation=0.5, elite_share=0.8, restart_after=2)
    ants.absorb(scored([0], 1.0))
    ants.tell(scored([1], 2.0))
    assert ants.trails[0].pheromone[0, :3] == pytest.approx([0.9, 0.6, 0.5])
    ants.tell(scored([1], 2.0))
    assert (ants.trails[0].pheromone == 1).all()


@pytest.mark.parametrize(("weight", "share"), [(0, 0.25), (1, 0.4), (2, 4 / 7)])
def test_a_value_is_chosen_in_proportion_to_a_power_of_its_pheromone(weight, share):
    choice = {"name": "x", "type": "choice", "values": list("abcd")}
    ants = colony(choice, evaporation=0.5, pheromone_weight=weight, population_size=4000)
    ants.tell(scored([2], 1.0))
    assert (ants.ask() == 2).mean() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        ({"low": 0, "high": 1}, "x has no `step`"),
        ({"type": "integer", "low": 0, "high": 10**12}, "at most 1000 values"),
        ({"type": "integer", "low": 1, "high": 1000, "size": 2001}, "entries of pheromone"),
    ],
)
def test_variables_without_a_short_list_of_values_are_refused(variable, cause):
    with pytest.raises(ValidationError, match=f"{cause}.*use 'annealing'"):
        Run(job("aco", [{"name": "x", **variable}], 100), paying(len))
