"""Which jobs the surrogate search takes, and for how long it is the best use of their budget."""

from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.surrogate.coordinates import axes_of

MOST_AXES = 200
_MOST_USEFUL_AXES = 60
# In evaluations for each axis, with one axis added so that the smallest problems get a few descents.
_SHARE, _OPENING, _AMPLE = 50, 3, 200
# From here on a model holds fewer results than a quadratic has terms, and differences descend faster.
_MANY_CONTINUOUS = 15
# With fewer evaluations for each axis than this, the models are too poor to gain much on a plain descent.
_SCANT = 10


def obstacle(task: Task) -> str | None:
    """Why it cannot search this task, if it cannot."""
    if task.objectives > 1:
        return "takes one objective"
    if task.space.permutations or task.space.formulas:
        return "cannot model a permutation or a formula"
    if axes_of(task.space) > MOST_AXES:
        return f"models at most {MOST_AXES} variables, with each value of an unordered choice as one"
    return None


def useful_evaluations(task: Task) -> int:
    """How many of a job's first evaluations it should have. That may be more than the budget."""
    if obstacle(task) or not 0 < (axes := axes_of(task.space)) <= _MOST_USEFUL_AXES:
        return 0
    # Without a budget, the time that a model takes is worth spending only on costly evaluations.
    ample = task.budget > _AMPLE * (axes + 1) if task.budget else not task.paid
    if ample:
        return 0
    only_opens = len(task.space.continuous) >= _MANY_CONTINUOUS and not task.noisy
    return (_OPENING if only_opens else _SHARE) * (axes + 1)


def repays_its_time(task: Task) -> bool:
    """Models take several times as long as a descent and a cheap objective together, so they must gain."""
    space = task.space
    descent_suits = len(space.continuous) == space.genes and not (len(task.equalities) or task.noisy)
    scant = task.budget is not None and task.budget < _SCANT * (space.genes + 1)
    return task.paid or not (descent_suits and scant)
