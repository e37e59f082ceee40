"""The surrogate search: a sample, then descents on models, with restarts."""

from typing import Annotated

import numpy as np
from pydantic import Field

from evoserve.models.base import Count, invalid
from evoserve_engine.algorithms.base import Options, SteadyState, Task
from evoserve_engine.algorithms.evolution import fill_slots
from evoserve_engine.algorithms.surrogate.axes import AxisSearch
from evoserve_engine.algorithms.surrogate.coordinates import Coordinates
from evoserve_engine.algorithms.surrogate.descent import Descent
from evoserve_engine.algorithms.surrogate.separability import SeparabilityTest
from evoserve_engine.algorithms.surrogate.share import obstacle
from evoserve_engine.arrays import Designs, Floats
from evoserve_engine.operators.sampling import latin_hypercube
from evoserve_engine.population import Population

_MOST_KNOWN = 1000
_MOST_MODELLED = 100
_MOST_IN_BATCH = 10_000
_MEMBERS = 20
_GENERATION = 10
_CHEAP_FITS = 50
_SAMPLE = 1.0
_AGAIN = 2


class SurrogateOptions(Options):
    batch_size: Annotated[Count, Field(le=_MOST_IN_BATCH)] | None = None
    """Designs chosen from one model. By default the job's `parallelism`, or 1; more for cheap evaluations."""


class Surrogate(SteadyState[SurrogateOptions]):
    """For small budgets: chooses each design by a model of the results so far, within a trust region."""

    name = "surrogate"
    options_type = SurrogateOptions
    saved = ("known", "_seen", "_pending", "_answered", "_descent", "_test", "_axes", "_restarts")

    def __init__(self, task: Task, options: SurrogateOptions, rng: np.random.Generator) -> None:
        if reason := obstacle(task):
            raise invalid((("name",), f"'surrogate' {reason}; use 'auto'"))
        usual = 1 if task.paid else min(max(1, (task.budget or 10**9) // _CHEAP_FITS), _MOST_MODELLED)
        self._batch = options.batch_size or min(fill_slots(usual, task), _MOST_IN_BATCH)
        super().__init__(task, options.model_copy(update={"batch_size": self._batch}), rng)
        self._coordinates = Coordinates(task)
        self.known = task.nobody()
        """All results so far or, of very many, the best and the latest."""
        self._seen: Floats = np.empty(0)
        self._pending: Designs = self.known.designs
        self._answered = 0  # Towards the next generation.
        self._restarts = 0
        self._descent = Descent(task, self._coordinates, rng)
        self._test = SeparabilityTest(task, rng)
        self._axes = AxisSearch(task)

    @property
    def at_work(self) -> str:
        if self._axes.active:
            return "surrogate: axes"
        return "surrogate: sampling" if self._sampling else "surrogate: trust region"

    @property
    def _sampling(self) -> bool:
        size = self._coordinates.size
        return (
            not size
            or np.count_nonzero(self._descent.members.evaluated)
            < min((_SAMPLE * min(size, 30) + 2) * 2 ** min(self._restarts / 2, 10), 50)
            and not self._descent.trust.begun
        )

    def ask(self) -> Designs:
        return self.propose(self._batch)

    def tell(self, scored: Population) -> None:
        self._pending = self._pending[:0]
        self.absorb(scored)

    def propose(self, count: int) -> Designs:
        waiting = len(self._pending)
        for source in (self._along_axes, self._testing, self._descending, self._sample):
            if missing := waiting + count - len(self._pending):
                self._pending = np.vstack((self._pending, source(missing)))
        designs = self._pending[waiting:]
        self._pending = self._pending[-(self.task.parallelism or 1) :]
        return designs

    def _along_axes(self, count: int) -> Designs:
        if not self._axes.active:
            return self._pending[:0]
        designs = self._axes.propose(count + len(self._pending))
        return designs[
            ~np.isin(self._coordinates.identities(designs), self._coordinates.identities(self._pending))
        ][:count]

    def _testing(self, count: int) -> Designs:
        return self._pending[:0] if self._sampling else self._test.propose(self.population, count)

    def _descending(self, count: int) -> Designs:
        if self._sampling:
            return self._pending[:0]
        seen = np.concatenate((self._seen, self._coordinates.identities(self._pending)))
        return self._descent.propose(min(count, _MOST_MODELLED), self._pending[-_MOST_MODELLED:], seen)

    def _sample(self, count: int) -> Designs:
        """Random designs, new and admissible ones first."""
        designs = self.task.spread(latin_hypercube(self.task.space, count + 10, self.rng), self.rng)
        keys = self._coordinates.identities(designs)
        stale = np.isin(keys, np.concatenate((self._seen, self._coordinates.identities(self._pending))))
        misses = self.task.region.misses(designs, paid=self.task.paid) if self.task.region else 0 * keys
        return designs[np.lexsort((misses, stale))[:count]]

    def absorb(self, scored: Population) -> None:
        if not len(scored):
            return
        generations, self._answered = divmod(self._answered + len(scored), max(_GENERATION, self._batch))
        self.generation += generations
        keys = self._coordinates.identities(scored.designs)
        self._pending = self._pending[~np.isin(self._coordinates.identities(self._pending), keys)]
        self._seen = np.concatenate((self._seen, keys))[-10 * _MOST_KNOWN :]
        self.known += scored
        order = self.known.order()
        self.population = self.known[order[:_MEMBERS]]
        if len(order) > _MOST_KNOWN:
            self.known = self.known[
                np.union1d(order[: _MOST_KNOWN // 2], np.arange(len(order))[-_MOST_KNOWN // 2 :])
            ]
        if self._axes.active:
            self._axes.absorb(scored)
            if not self._axes.active:
                self._descent.restart()
                self._descent.absorb(self.known)
                return
        elif self._test.passes_with(scored):
            self._axes.begin(self.population[:1])
        self._descent.absorb(scored)
        if self._descent.trust.has_ended(float(self.population.costs[0, 0])):
            self._restart()

    def _restart(self) -> None:
        self._restarts += 1
        self._descent.restart()
        if _AGAIN and self._restarts % 2 == _AGAIN % 2:
            self._descent.absorb(self.population[:1])
