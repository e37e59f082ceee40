"""The bookkeeping of a search: what was asked for, what came back, and what that adds up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evoserve.models import Statistics, StopRules
from evoserve_engine.algorithms.base import AnyAlgorithm
from evoserve_engine.arrays import Designs, Indices
from evoserve_engine.population import Population
from evoserve_engine.problem import Outputs, Problem
from evoserve_engine.search.explorer import Explorer
from evoserve_engine.search.history import History
from evoserve_engine.search.ledger import Ledger
from evoserve_engine.search.stopping import FailureStreak, Stopping
from evoserve_engine.state import State, Stateful


@dataclass(slots=True)
class Request:
    """Designs that the job has not seen. Each costs one evaluation of the budget."""

    numbers: Indices
    designs: Designs
    keys: Sequence[str] = ()
    """Each ends with its `design_key`. Empty if the job keeps no memory."""

    def __len__(self) -> int:
        return len(self.numbers)


class Books(Stateful):
    saved: ClassVar[tuple[str, ...]] = (
        *("algorithm", "ledger", "stopping", "generation", "requested", "outstanding"),
        *("_outstanding_designs", "_history", "_streak", "_explorer", "_screened"),
    )

    def __init__(self, problem: Problem, algorithm: AnyAlgorithm, stop: StopRules) -> None:
        task = algorithm.task
        self.problem = problem
        self.algorithm = algorithm
        self.ledger = Ledger(problem, sampled=not task.paid)
        self.stopping = Stopping(stop, problem, self.ledger)
        self.generation = 0
        self.requested = 0
        self.outstanding: Indices = np.empty(0, dtype=np.intp)
        """The numbers that were asked for and not yet told, in order."""
        self._outstanding_designs: Designs = np.empty((0, problem.space.width))
        self._history = History(problem, self.ledger)
        self._streak = FailureStreak(task.budget, paid=task.paid)
        self._explorer = Explorer(problem.space, problem.region, algorithm.rng)
        self._screens = problem.region.screens(paid=task.paid)
        self._screened = 0

    def snapshot(self) -> State:
        return {**super().snapshot(), "rng": self.algorithm.rng.bit_generator.state}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.algorithm.rng.bit_generator.state = state["rng"]

    def preview(self, numbers: Indices, outputs: Outputs) -> None:
        """Shows results that are too few to `tell`. The search must not be saved or go on afterwards."""
        scored = self._score(numbers, outputs)
        self.ledger.record(numbers, scored, outputs)
        self.ledger.archive.fix_reference(scored)
        # Failures often come back sooner than successes, so only an unbroken run from the start counts.
        unbroken = int((numbers == self.outstanding[: len(numbers)]).sum())
        if unbroken:
            self._streak.note(scored.failed[:unbroken])

    def failure(self, *, ending: bool) -> str | None:
        """Why the job has failed, if it has. `ending` says that a stop rule is met."""
        ledger = self.ledger
        if self._streak.too_long:
            which = f"{self._streak.too_long} evaluations in a row"
        elif ending and ledger.failures and not len(ledger.leader):
            which = f"all {ledger.failures} evaluations"
        elif ending and self._screened and not self.requested and not len(ledger.leader):
            return f"none of the {self._screened} designs tried satisfies the constraints on the variables"
        else:
            return None
        return f"{which} failed; the last error was: {ledger.last_error}"

    def forgive_failures(self) -> None:
        """Gives a failed job a fresh start, for when it is resumed."""
        self._streak.forgive(len(self.outstanding))

    def statistics(self) -> Statistics:
        return self._history.current(self.generation, self.algorithm.population)

    def history(self) -> list[Statistics]:
        return self._history.until(self.statistics())

    def _admit(self, designs: Designs) -> tuple[Population, Indices]:
        """The designs, repaired; with scores for those that must not be evaluated, and the others' rows."""
        task = self.algorithm.task
        if not self._screens:
            return self.problem.unscored(designs), np.arange(len(designs))
        batch, admitted = self.problem.screen(task.repair(designs), paid=task.paid)
        self._screened += len(batch) - len(admitted)
        return batch, admitted

    def _request(self, designs: Designs, keys: Sequence[str] = ()) -> Request:
        numbers = np.arange(self.requested, self.requested + len(designs))
        self.requested += len(designs)
        if len(self.outstanding):
            self.outstanding = np.concatenate((self.outstanding, numbers))
            self._outstanding_designs = np.concatenate((self._outstanding_designs, designs))
        else:
            self.outstanding, self._outstanding_designs = numbers, designs
        self._explorer.note(len(designs))
        return Request(numbers, designs, keys)

    def _score(self, numbers: Indices, outputs: Outputs) -> Population:
        designs = self._outstanding_designs
        if len(numbers) < len(designs):
            designs = designs[np.searchsorted(self.outstanding, numbers)]
        return self.problem.score(designs, outputs)

    def _receive(self, numbers: Indices, outputs: Outputs) -> Population:
        scored, failures = self._score(numbers, outputs), self.ledger.failures
        self.ledger.record(numbers, scored, outputs)
        if self.ledger.failures == failures:
            self._streak.end()
        else:
            self._streak.note(scored.failed)
        rest: Any = slice(0) if len(numbers) == len(self.outstanding) else ~np.isin(self.outstanding, numbers)
        self.outstanding, self._outstanding_designs = self.outstanding[rest], self._outstanding_designs[rest]
        return scored

    def _end_generations(self, count: int) -> None:
        self.generation += count
        self.stopping.note(self.algorithm.population, count)
        self._history.note(self.generation, self.algorithm.population)
