"""Who migrates where."""

import numpy as np
import pytest

from evoserve_engine.population import Population
from tests.engine.driver import Run


def islands(**plan):
    algorithm = {"name": "ga", "population_size": 10, "islands": {"count": 3, "migration_rate": 0.2} | plan}
    run = Run({"variables": [{"name": "x", "low": 0, "high": 30}], "algorithm": algorithm}, lambda d: d["x"])
    return run.search.algorithm


def populate(algorithm):
    """Island i gets the designs from 10 i to 10 i + 9, each of which costs its own value."""
    designs = algorithm.ask() * 0 + np.arange(30.0)[:, None]
    algorithm.tell(Population(designs, designs, np.zeros(30), np.empty((30, 0))))
    return algorithm


@pytest.mark.parametrize(
    ("topology", "arrivals"),
    [
        ("ring", [[20, 21], [0, 1], [10, 11]]),
        ("star", [[10, 11, 20, 21], [0, 1], [0, 1]]),
        ("full", [[10, 11, 20, 21], [0, 1, 20, 21], [0, 1, 10, 11]]),
    ],
)
def test_the_best_go_to_the_neighbours(topology, arrivals):
    assert [
        group.designs[:, 0].tolist() for group in populate(islands(topology=topology)).migrants()
    ] == arrivals


def test_chance_picks_another_island_and_any_of_its_members():
    algorithm = populate(islands(topology="random", policy="random"))
    arrived = {x for _ in range(200) for x in algorithm.migrants()[1].designs[:, 0].tolist()}
    assert arrived == {*range(10), *range(20, 30)}


@pytest.mark.parametrize(("interval", "best"), [(1, [0, 0, 10]), (2, [0, 10, 20])])
def test_migration_comes_after_its_interval(interval, best):
    assert [island.population.costs.min() for island in populate(islands(interval=interval)).islands] == best
