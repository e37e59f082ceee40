"""What the genetic algorithms for a Pareto front share: how they treat constraints, and how they breed."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from evoserve.models.base import Count, invalid
from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.evolution import MOST_MEMBERS, Evolution, EvolutionOptions, Share
from evoserve_engine.arrays import Designs, Floats, Indices
from evoserve_engine.operators.selection import evenly, tournament
from evoserve_engine.pareto.measures import normalized_objectives
from evoserve_engine.population import Population

_USUAL_SINGLE_GENE_SHARE = 0.4
# A whole difference leads from one ripple of a landscape to another, and a small part of it refines.
_STRIDES = np.array((1, 1, 1, 1 / 2, 1 / 4, 1 / 16))
_SUITORS = 20
_ELDER_SHARE = 0.1
_ELDER_GENERATIONS = 30
_MOST_ELDER_CELLS = 100_000


class FrontOptions(EvolutionOptions):
    tournament_size: Annotated[Count, Field(le=MOST_MEMBERS)] = 8
    """Each parent is the best of this many random members. Larger favours the front's ends and gaps."""
    neighbour_share: Share = 0.7
    """The share of matings among members with similar costs, whose children stay near the front."""
    single_gene_share: Share | None = None
    """The share of children that differ from a parent in one number, by its difference in two past members.

    Such moves hop between local fronts. By default 0.4, or 0 if the job sets `crossover`, `crossover_rate`,
    `mutation` or `encoding`. It counts in proportion to the genes that are numbers.
    """

    @property
    def usual_breeding(self) -> bool:
        usual = EvolutionOptions()
        names = ("crossover", "crossover_rate", "mutation", "encoding")
        return all(getattr(self, name) == getattr(usual, name) for name in names)


FrontOptionsT = TypeVar("FrontOptionsT", bound=FrontOptions)


@lru_cache(maxsize=4)
def _stretches(members: int) -> Indices:
    """In each row, the steps from a member to some others that follow each other, around a ring of all."""
    return (np.arange(members - 1)[:, None] + np.arange(_SUITORS)) % (members - 1) + 1


class FrontEvolution(Evolution[FrontOptionsT]):
    """Feasible members come first, in the order that a subclass gives them, and the rest by violation."""

    saved = ("_scores", "_elders")

    def __init__(self, task: Task, options: FrontOptionsT, rng: np.random.Generator) -> None:
        if task.objectives < 2:
            cause = f"'{self.name}' needs two or more objectives without weights; use 'ga' or 'hybrid'"
            raise invalid((("name",), cause))
        if (share := options.single_gene_share) is None:
            share = _USUAL_SINGLE_GENE_SHARE if options.usual_breeding else 0.0
        super().__init__(task, options.model_copy(update={"single_gene_share": share}), rng)
        self._numbers = np.concatenate((task.space.continuous, task.space.stepped))
        self._single_gene_chance = share * len(self._numbers) / task.space.width
        self._scores: Floats = np.empty(0)
        self._elders = task.nobody().designs
        """Some members of recent generations, as in Zhang and Sanderson's JADE. They still differ in genes on
        which the population has come to agree."""

    @abstractmethod
    def _order_feasible(self, members: Population) -> Indices:
        """Rows from best to worst, of at least one member. Any past the population's size may be missing."""

    def _usual_size(self, genes: int) -> int:
        return 100

    def _order(self, members: Population) -> Indices:
        if len(members) and members.all_feasible:
            return self._order_feasible(members)
        order = members.violation.argsort(kind="stable")
        if len(feasible := order[: np.count_nonzero(members.feasible)]):
            return np.concatenate((feasible[self._order_feasible(members[feasible])], order[len(feasible) :]))
        return order

    def _parents(self, count: int) -> Indices:
        trios = super()._parents(count).reshape(3, count)
        if (feasible := int(np.count_nonzero(self.population.feasible))) > _SUITORS:
            [local] = (
                (self.rng.random(count) < self.options.neighbour_share) & (trios[0] < feasible)
            ).nonzero()
            objectives = normalized_objectives(self.population.costs[:feasible])
            trios[1:, local] = self._neighbours(objectives, trios[0][local])
        return trios.ravel()

    def _neighbours(self, objectives: Floats, mothers: Indices) -> Indices:
        """For each mother, a column with the two nearest of some other members."""
        members, count = objectives.shape[1], len(mothers)
        suitors = _stretches(members).take(evenly(members - 1, count, self.rng), 0)
        suitors += mothers[:, None]
        gaps = np.concatenate((objectives, objectives), axis=1).take(suitors, 1)
        gaps -= objectives.take(mothers, 1)[:, :, None]
        distances = np.square(gaps, out=gaps).sum(axis=0)
        nearest, rows = np.empty((2, count), dtype=np.intp), np.arange(0, suitors.size, _SUITORS)
        nearest[0] = cells = rows + distances.argmin(axis=1)
        distances.put(cells, np.inf)
        nearest[1] = rows + distances.argmin(axis=1)
        shuffled = np.where(self.rng.random(count) < 0.5, nearest, nearest[::-1])
        mates: Indices = suitors.take(shuffled) % members
        return mates

    def _breed(self, count: int) -> Designs:
        moves = self.rng.binomial(count, self._single_gene_chance) if len(self._elders) else 0
        if not moves:
            return super()._breed(count)
        mothers = tournament(len(self.population), moves, self.options.tournament_size, self.rng)
        moved = self._moved_in_one_gene(self.population.designs.take(mothers, 0))
        return moved if len(moved) == count else np.concatenate((moved, super()._breed(count - len(moved))))

    def _moved_in_one_gene(self, mothers: Designs) -> Designs:
        """A child of each mother, except where it would be her twin."""
        space, rng, count = self.task.space, self.rng, len(mothers)
        points, elders = space.to_linear(mothers).copy(), space.to_linear(self._elders)
        # One call draws a gene, two elders and a stride for each mother.
        choices = np.array((len(self._numbers), len(elders), len(elders), len(_STRIDES)))
        draws = (rng.random((4, count)) * choices[:, None]).astype(np.intp)
        genes = self._numbers[draws[0]]
        one, other = elders.take(draws[1:3] * space.width + genes)
        points[np.arange(count), genes] += _STRIDES[draws[3]] * (one - other)
        children = space.snap(space.from_linear(points, mothers))
        return children.compress((children != mothers).any(axis=1), axis=0)

    def _end_generations(self, count: int) -> None:
        if self._single_gene_chance:
            members = self.population.designs
            most = max(_ELDER_GENERATIONS, _MOST_ELDER_CELLS // self.task.space.width)
            intake = min(math.ceil(_ELDER_SHARE * self.size), most // _ELDER_GENERATIONS)
            recruits = members.take(evenly(len(members), intake, self.rng), 0)
            self._elders = np.concatenate((recruits, self._elders))[: _ELDER_GENERATIONS * intake]
        super()._end_generations(count)

    def _note_progress(self) -> bool:
        before = self._scores
        self._scores = np.concatenate((self.population.violation[:, None], self.population.costs), axis=1)
        self._scores.sort(axis=0)
        return self._scores.shape != before.shape or bool(np.count_nonzero(self._scores != before))
