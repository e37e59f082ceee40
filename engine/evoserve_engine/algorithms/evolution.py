"""What genetic algorithms share: breed, keep the best of parents and children, and restart when stuck."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, TypeVar

import numpy as np
from pydantic import Field

from evoserve.models.base import Count, Number, invalid
from evoserve_engine.algorithms.base import Options, SteadyState, Task
from evoserve_engine.algorithms.islands import IslandsOption
from evoserve_engine.arrays import Designs, Indices
from evoserve_engine.operators.sampling import latin_hypercube
from evoserve_engine.operators.selection import tournament
from evoserve_engine.operators.twins import repeats, without_twins
from evoserve_engine.operators.variation import Variation
from evoserve_engine.population import Population

MOST_MEMBERS = 1_000_000
MOST_CELLS = 50_000_000
# A small space may have no new design to offer, so a twin gets only this many further mutations.
_TWIN_RETRIES = 3
_USUAL_PAID_BUDGET = 2000

Share = Annotated[Number, Field(ge=0, le=1)]


class PopulationOptions(Options):
    population_size: Annotated[Count, Field(ge=2, le=MOST_MEMBERS)] | None = None
    """Members kept, and children in a generation. By default from the variables, budget and parallelism."""
    islands: IslandsOption | None = None
    """Several populations with migration: their number, or an object of settings."""


class EvolutionOptions(PopulationOptions):
    tournament_size: Annotated[Count, Field(le=MOST_MEMBERS)] = 2
    """Each parent is the best of this many random members. Larger is greedier."""
    crossover_rate: Share = 1.0
    """The share of children made by crossover. The rest are mutated copies of one parent."""
    differential_share: Share | None = None
    """The share of crossovers that move numbers by the difference of two members. The rest use SBX.

    By default 0.5 for one objective, and 0.2 for a front.
    """
    sbx_index: Annotated[Number, Field(ge=0, le=1000)] = 5.0
    """The distribution index of simulated binary crossover. Larger keeps children nearer their parents."""
    mutation_rate: Share | None = None
    """The chance that a gene mutates. By default one over the number of genes, and at most 0.25."""
    restart_after: Count | None = None
    """Generations without progress before a restart, at least. By default 20, and one more a gene."""


EvolutionOptionsT = TypeVar("EvolutionOptionsT", bound=EvolutionOptions)


class Evolution(SteadyState[EvolutionOptionsT]):
    """A (μ + λ) scheme whose population is ranked best first. A subclass says how to rank."""

    saved: ClassVar[tuple[str, ...]] = (
        "restarts",
        "_births",
        "_outstanding",
        "_answered",
        "_age",
        "_stalled",
    )
    _usual_differential_share: ClassVar[float]

    def __init__(self, task: Task, options: EvolutionOptionsT, rng: np.random.Generator) -> None:
        genes = max(1, int(np.count_nonzero(task.space.low < task.space.high)))
        most = min(MOST_MEMBERS, max(2, MOST_CELLS // task.space.width))
        self.size = options.population_size or min(self._default_size(task, genes), most)
        if self.size > most:
            cause = f"should be at most {most} for designs of {task.space.width} values, to fit in memory"
            raise invalid((("population_size",), cause))
        self.batch = min(fill_slots(self.size, task), most)
        """The children in a generation."""
        self._gene_rate = 1 / genes
        self._rate = min(self._gene_rate, 0.25) if options.mutation_rate is None else options.mutation_rate
        self._patience = options.restart_after or 20 + genes
        share = options.differential_share
        self._share = self._usual_differential_share if share is None else share
        filled = {
            "population_size": self.size,
            "differential_share": self._share,
            "mutation_rate": self._rate,
            "restart_after": self._patience,
        }
        super().__init__(task, options.model_copy(update=filled), rng)
        self._variation = Variation(task.space, rng)
        self.restarts = 0
        self._outstanding = 0  # Designs proposed and not yet answered.
        self._answered = 0  # Answers towards the next generation.
        self._start_afresh()

    @abstractmethod
    def _usual_size(self, genes: int) -> int:
        """The population for a job with evaluations to spare."""

    @abstractmethod
    def _order(self, members: Population) -> Indices:
        """Rows from best to worst. Ties keep their order."""

    @abstractmethod
    def _note_progress(self) -> bool:
        """Whether the population has made progress since this last said so."""

    def _default_size(self, task: Task, genes: int) -> int:
        size = self._usual_size(genes)
        if task.paid and (task.budget or 0) <= _USUAL_PAID_BUDGET:
            # The same for all such budgets, so that a job that is run again with a larger one retraces its
            # steps through the cache.
            size = min(size, min(8 + genes, 24) * min(task.objectives, 2))
        elif task.budget is not None:
            # A small budget is split about evenly between the population's size and its generations.
            size = min(size, max(6, round(0.75 * task.objectives * math.sqrt(task.budget))))
        return fill_slots(size, task)

    def _start_afresh(self) -> None:
        self._births = 0  # Designs scored since the start. The first replaces the old population.
        self._age = 0  # In generations, as is the time stalled.
        self._stalled = 0

    def ask(self) -> Designs:
        return self.propose(self.batch)

    def tell(self, scored: Population) -> None:
        self.absorb(scored)

    def propose(self, count: int) -> Designs:
        has_parents = self._births > 0 and self.population.violation[0] < math.inf
        lacking = min(self.size - self._births - self._outstanding, count) if has_parents else count
        self._outstanding += count
        if lacking <= 0:
            return self._breed(count)
        founders = self.task.spread(latin_hypercube(self.task.space, lacking, self.rng), self.rng)
        return founders if lacking == count else np.concatenate((founders, self._breed(count - lacking)))

    def _breed(self, count: int) -> Designs:
        options, members = self.options, self.population.designs
        parents = members.take(tournament(len(members), 3 * count, options.tournament_size, self.rng), axis=0)
        children = self._variation.cross(parents, options.crossover_rate, self._share, options.sbx_index)
        children = self._variation.mutate(children, self._rate)
        for _ in range(_TWIN_RETRIES if self._rate else 0):
            rows = repeats(np.concatenate((members, children)))
            twins = rows[rows >= len(members)] - len(members)
            if not len(twins):
                break
            children[twins] = self._variation.mutate(children[twins], max(self._rate, self._gene_rate))
        return children

    def absorb(self, scored: Population) -> None:
        if not len(scored):
            return
        # Newcomers go first and so win ties, which lets the population drift across a plateau.
        members = without_twins(scored + self.population if self._births else scored)
        self.population = members[self._order(members)[: self.size]]
        self._births += len(scored)
        answers = min(len(scored), self._outstanding)
        self._outstanding -= answers
        generations, self._answered = divmod(self._answered + answers, self.batch)
        if generations:
            self._end_generations(generations)

    def _end_generations(self, count: int) -> None:
        self.generation += count
        self._age += count
        self._stalled = 0 if self._note_progress() else self._stalled + count
        # A population that took long to come this far gets more time for its next step.
        if self._stalled >= max(self._patience, self._age / 3):
            self.restarts += 1
            self._start_afresh()


def fill_slots(count: int, task: Task) -> int:
    """The least batch of `count` designs or more that leaves none of the user's evaluators idle."""
    return count + -count % (task.parallelism or 1)
