"""The members of the portfolio, and whose turn it is."""

import math

import numpy as np

from evoserve_engine.algorithms.auto.single.descents import Descents
from evoserve_engine.algorithms.auto.single.member import Guest, Member
from evoserve_engine.algorithms.auto.single.refiner import Once, Refiner
from evoserve_engine.algorithms.auto.single.strategy import Strategy
from evoserve_engine.algorithms.auto.single.valleys import Valleys
from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.de import DeOptions, DifferentialEvolution
from evoserve_engine.algorithms.local.lines import Scans
from evoserve_engine.algorithms.local.neighbours import Neighbours
from evoserve_engine.algorithms.local.progress import advances, beats
from evoserve_engine.algorithms.local.quasi_newton import QuasiNewton
from evoserve_engine.algorithms.local.separable import Separable
from evoserve_engine.population import Population
from evoserve_engine.state import Stateful

# Shares of the evaluations. None is zero, since any reading of the ground may be wrong.
_FAVOURITE, _CONTENDER, _RESERVE, _OUTSIDER = 6.0, 1.0, 0.25, 0.03
_TURN_A_GENE = 20
_LONG_SHIFT = 4
# Scans of the axes get one sweep for so many evaluations a variable, which is a tenth of the budget.
_BUDGET_A_SWEEP, _MOST_SWEEPS = 300, 4
# DE must have shrunk and converged by the end, though others take part of the budget.
_BUDGET_OF_DE = 0.75
_SECOND = 0.25
_MOST_SPARE_DESCENTS = 16


class Team(Stateful):
    """It opens with one descent and the search of the axes, which are cheap and settle easy jobs.

    Then further descents race with methods that keep a population, each at the pace of its share. New
    leaders are refined in between.
    """

    saved = ("members", "leader", "_valleys", "_finder", "_clocks")

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._space = space = task.space
        self._valleys = Valleys()
        self._refiner = Refiner(
            task, [kind(task, rng) for kind in (QuasiNewton, Neighbours) if kind.fits(task)]
        )
        self._separable = Separable(task, rng)
        self._axes = [Once(self._separable)] if Separable.fits(task) else []
        sweeps = (
            min(_MOST_SWEEPS, task.budget // (_BUDGET_A_SWEEP * space.genes)) if task.budget else _MOST_SWEEPS
        )
        self._scans = [Once(Scans(task, rng, sweeps))] if sweeps else []
        # A descent keeps one evaluator a variable busy, so more evaluators get more descents side by side.
        spares = min((task.parallelism or 1) // space.genes, _MOST_SPARE_DESCENTS)
        self._descents = [Descents(task, rng, self._valleys) for _ in range(1 + spares)]
        self._populations: list[Member] = [Strategy(task, rng, self._valleys)]
        if len(task.equalities) or self._mixed:
            # Differences between members follow levels and the edges of constraints better than a Gaussian.
            options = DeOptions(shrink_over=task.budget and math.ceil(_BUDGET_OF_DE * task.budget))
            self._populations.insert(0, Guest(DifferentialEvolution(task, options, rng)))
        self.members: list[Member] = [
            *self._descents,
            *self._populations,
            *self._axes,
            *self._scans,
            self._refiner,
        ]
        self.leader = task.nobody()
        self._finder = 0  # The member that last advanced the leader by more than refinement.
        self._clocks = [0.0] * (len(self._descents) + len(self._populations))
        """For each racing member, its evaluations divided by its share at the time."""

    def adopt(self, found: Population, *, by_chance: bool) -> None:
        """Takes a design that no member asked for, if it leads."""
        if beats(found, self.leader):
            self.leader = found
            self._descents[0].head_start |= not (by_chance or self._descents[0].spent)

    def line_up(self, spent: int, left: int | None) -> list[int]:
        """Positions in `members`: the one whose turn it is, and then those that may fill idle evaluators."""
        turn = _TURN_A_GENE * self._space.genes
        racing = sorted(range(len(self._clocks)), key=lambda index: self._clocks[index] // turn)
        if (urgent := self._urgent(spent, left)) is None:
            return racing
        first = self.members.index(urgent)
        return [first, *(index for index in racing if index != first)]

    def _urgent(self, spent: int, left: int | None) -> Member | None:
        if self._opening:
            if not (self._descents[0].spent or self._descents[0].descending):
                self._descents[0].begin(self.leader)
            return self._descents[0]
        if self._axes and self._axes[0].has_work:
            return self._axes[0]
        if self._scans and self._scans[0].has_work and not self._separable.confirmed:
            return self._scans[0]
        # Among ripples, a second descent from the end of the first would stop where that did.
        if not self._valleys.rippled or self._finder >= len(self._descents) or self._mixed:
            self._refiner.offer(self.leader, spent, left, self._shift)
        return self._refiner if self._refiner.has_work else None

    @property
    def _shift(self) -> int:
        """The evaluations of a refinement: a step a variable to learn the curvature, and some to use it."""
        genes = self._space.genes
        doubtful = self._valleys.rippled and not (self._separable.confirmed or self._mixed)
        return (genes + 4) * (genes + 10) * (1 if doubtful else _LONG_SHIFT)

    @property
    def _opening(self) -> bool:
        return not (self._descents[0].ended or self._descents[0].overdue)

    @property
    def _mixed(self) -> bool:
        return len(self._space.continuous) < self._space.genes

    def give(self, index: int, scored: Population) -> None:
        member = self.members[index]
        if index < len(self._clocks) and not self._opening:
            self._clocks[index] += len(scored) / self._share(index)
        member.give(scored, self.leader)
        if beats(member.best, self.leader):
            if member is not self._refiner and advances(self._space, member.best, self.leader):
                self._finder = index
            self.leader = member.best

    def _share(self, index: int) -> float:
        if index < len(self._descents):
            return self._share_of_descents() / len(self._descents)
        if index == len(self._descents):
            return _CONTENDER
        return _SECOND if index == self._finder else _OUTSIDER

    def _share_of_descents(self) -> float:
        valleys = self._valleys
        overtaken = self.members[self._finder] in self._populations
        # A descent leaves discrete variables where chance put them.
        if self._mixed or valleys.rippled or (overtaken and not valleys.might_match(self.leader)):
            return _OUTSIDER
        if not len(valleys):
            return _RESERVE if overtaken else _CONTENDER
        if not (valleys.wide and valleys.quick):
            return _RESERVE
        return _CONTENDER if overtaken else _FAVOURITE
