"""From a definition to its search."""

import numpy as np

from evoserve.models import JobDefinition, StopRules
from evoserve.models.base import invalid, within
from evoserve_engine import algorithms
from evoserve_engine.algorithms.base import Task
from evoserve_engine.problem import Problem
from evoserve_engine.search.base import Search
from evoserve_engine.search.batch import BatchSearch

PAID_BUDGET = 200
CHEAP_BUDGET = 20_000


def planned_budget(stop: StopRules, *, paid: bool, used: int = 0) -> StopRules:
    """The rules, with the default budget if none of them is sure to end the job."""
    if stop.max_evaluations or stop.max_generations or stop.max_seconds:
        return stop
    return stop.model_copy(update={"max_evaluations": used + (PAID_BUDGET if paid else CHEAP_BUDGET)})


def build_search(
    definition: JobDefinition, *, paid: bool, stop: StopRules | None = None, problem: Problem | None = None
) -> Search:
    """The search for a definition as it was submitted. `stop` holds the rules of an extended job, and
    `problem` saves compiling its formulas again.

    Raises a validation error, with the path of the field, if the definition cannot be searched.
    """
    problem = problem or Problem(definition)
    stop = stop or definition.stop
    if problem.is_pareto and stop.target is not None:
        raise invalid(
            (("stop", "target"), "a Pareto job has no single value to reach; give weights, or no target")
        )
    task = Task(
        space=problem.space,
        objectives=len(problem.signs),
        equalities=problem.constraints.equalities,
        budget=definition.stop.max_evaluations,
        generations=definition.stop.max_generations,
        parallelism=definition.parallelism,
        paid=paid,
    )
    if definition.seed is None or definition.cache == "auto":
        raise ValueError("the seed and the cache mode must be settled before a search is built")
    with within("algorithm"):
        algorithm = algorithms.create(
            definition.algorithm, task, np.random.default_rng(definition.seed % 2**64)
        )
    return BatchSearch(problem, algorithm, stop, remembers=definition.cache != "off")
