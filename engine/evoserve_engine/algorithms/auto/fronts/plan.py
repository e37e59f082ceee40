"""Chooses the members and the sizes of the search for a Pareto front."""

import math

import numpy as np

from evoserve_engine.algorithms.auto.fronts.breeding import Crossing, Differential
from evoserve_engine.algorithms.auto.fronts.descent import FrontDescent
from evoserve_engine.algorithms.auto.fronts.elite import Elite
from evoserve_engine.algorithms.auto.fronts.gaps import Interpolation
from evoserve_engine.algorithms.auto.fronts.genes import SingleGene
from evoserve_engine.algorithms.auto.fronts.member import Member
from evoserve_engine.algorithms.auto.fronts.portfolio import FrontPortfolio
from evoserve_engine.algorithms.auto.fronts.scan import LineScan
from evoserve_engine.algorithms.auto.fronts.surrogate import LocalModelling, WideModelling
from evoserve_engine.algorithms.base import AnyAlgorithm, Task
from evoserve_engine.algorithms.evolution import MOST_CELLS, fill_slots
from evoserve_engine.algorithms.nsga2 import Nsga2
from evoserve_engine.algorithms.nsga3 import Nsga3
from evoserve_engine.algorithms.surrogate.coordinates import axes_of

_USUAL_SIZE = 100
# The portfolio measures every leader against every other, which a larger population makes too slow.
_LARGEST_SIZE = 1000
_SMALL_BUDGET = 2000
_SCARCE_BUDGET = 1000
_MOST_AXES = 100


def plan(task: Task, population_size: int | None, rng: np.random.Generator) -> AnyAlgorithm:
    if (population_size or _USUAL_SIZE) > min(_LARGEST_SIZE, MOST_CELLS // task.space.width):
        kind: type[AnyAlgorithm] = Nsga2 if task.objectives <= 3 else Nsga3
        return kind(task, kind.options_type.model_validate({"population_size": population_size}), rng)
    least = population_size or _default_size(task)
    elite = Elite(task, least, population_size or _USUAL_SIZE)
    members = [member(task, elite, rng) for member in _kinds(task)]
    return FrontPortfolio(task, elite, members, fill_slots(math.ceil(least / 2), task), rng)


def _default_size(task: Task) -> int:
    if task.paid and (task.budget or 0) <= _SMALL_BUDGET:
        # The same for all such budgets, so that a job that is run again with a larger one retraces its
        # steps through the cache.
        return 20
    return min(_USUAL_SIZE, max(10, math.isqrt(task.budget or _USUAL_SIZE**2)))


def _kinds(task: Task) -> list[type[Member]]:
    """In the order of their first turns."""
    space = task.space
    kinds: list[type[Member]] = [Crossing]
    if len(space.continuous) or len(space.stepped):
        kinds += [Differential, SingleGene, Interpolation]
        # These two draw conclusions from small differences, which noise would drown.
        if not task.noisy:
            kinds += [LineScan, FrontDescent] if len(space.continuous) else [LineScan]
    return [WideModelling, LocalModelling, *kinds] if _worth_modelling(task) else kinds


def _worth_modelling(task: Task) -> bool:
    """A model takes milliseconds for each design, which only costly or scarce evaluations repay."""
    scarce = task.paid or (task.budget or math.inf) <= _SCARCE_BUDGET
    return scarce and not task.space.permutations and 0 < axes_of(task.space) <= _MOST_AXES
