"""Pure and creeping random search, after Brooks (1958)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from evoserve.models.base import Count
from evoserve_engine.algorithms.base import Options, SteadyState, Task
from evoserve_engine.algorithms.evolution import MOST_CELLS, MOST_MEMBERS, fill_slots
from evoserve_engine.algorithms.ga import require_one_objective
from evoserve_engine.algorithms.local.progress import beats
from evoserve_engine.arrays import Designs
from evoserve_engine.operators.ranking import pareto_order
from evoserve_engine.population import Population

_BATCH, _SMALL_BATCH = 100, 20
# As shares of each variable's range.
_FIRST_DEVIATION, _LEAST_DEVIATION = 0.2, 1e-10


class RandomOptions(Options):
    mode: Literal["pure", "creeping"] = "pure"
    """`pure` draws evenly from the whole space. `creeping` draws around the best design, for one objective.

    The creeping cloud narrows after each generation without a gain, and starts anew once it is a point.
    """
    batch_size: Annotated[Count, Field(le=MOST_MEMBERS)] | None = None
    """Designs in a generation. By default 100, or 20 when creeping or when evaluations are paid."""


class RandomSearch(SteadyState[RandomOptions]):
    """Independent random designs: the baseline that any other algorithm should beat. It takes every job."""

    name = "random"
    options_type = RandomOptions
    saved = ("_answered", "_centre", "_deviation", "_gained")

    def __init__(self, task: Task, options: RandomOptions, rng: np.random.Generator) -> None:
        self._creeping = options.mode == "creeping"
        if self._creeping:
            require_one_objective(self.name, task)
        self._batch = batch_size(
            options.batch_size, _SMALL_BATCH if task.paid or self._creeping else _BATCH, task
        )
        super().__init__(task, options.model_copy(update={"batch_size": self._batch}), rng)
        self._answered = 0  # Towards the next generation.
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._centre, self._deviation, self._gained = self.task.nobody(), _FIRST_DEVIATION, False

    def ask(self) -> Designs:
        return self.propose(self._batch)

    def propose(self, count: int) -> Designs:
        space = self.task.space
        if not len(self._centre):
            return self.task.spread(space.sample(count, self.rng), self.rng)
        steps = self.rng.normal(0, self._deviation, (count, space.width))
        return space.from_unit(space.to_unit(self._centre.designs) + steps)

    def tell(self, scored: Population) -> None:
        self.absorb(scored)

    def absorb(self, scored: Population) -> None:
        if not len(scored):
            return
        self.population = best_of(self.population + scored, max(2, self._batch))
        generations, self._answered = divmod(self._answered + len(scored), self._batch)
        self.generation += generations
        if self._creeping:
            self._creep(scored, ends_generation=generations > 0)

    def _creep(self, scored: Population, *, ends_generation: bool) -> None:
        collapsed = len(self._centre) and (scored.designs == self._centre.designs).all()
        if not (best := best_of(scored, 1)).failed[0] and beats(best, self._centre):
            self._centre, self._gained = best, True
        if not ends_generation or not len(self._centre):
            return
        self._deviation = min(self._deviation * (1.2 if self._gained else 0.5), _FIRST_DEVIATION)
        self._gained = False
        if collapsed or self._deviation < _LEAST_DEVIATION:
            self._start_afresh()


def batch_size(chosen: int | None, usual: int, task: Task) -> int:
    """The user's batch size or else the usual one, filled up to the parallelism, as far as memory allows."""
    return min(chosen or fill_slots(usual, task), MOST_MEMBERS, max(1, MOST_CELLS // task.space.width))


def best_of(members: Population, count: int) -> Population:
    """The best members, best first, for any number of objectives. Of equals, the earlier row wins."""
    return members[(members.order() if members.costs.shape[1] == 1 else pareto_order(members))[:count]]
