"""What a worker sees of a search."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evoserve.models import InitialDesign, Statistics, StopReason, StopRules
from evoserve.outcomes import Outcome
from evoserve_engine.algorithms.base import AnyAlgorithm
from evoserve_engine.arrays import Designs, Indices
from evoserve_engine.population import Population
from evoserve_engine.problem import Outputs, Problem
from evoserve_engine.search.explorer import Explorer
from evoserve_engine.search.history import History
from evoserve_engine.search.keys import design_key
from evoserve_engine.search.ledger import Ledger
from evoserve_engine.search.stopping import FailureStreak, Stopping
from evoserve_engine.state import State, Stateful

# The job's own memory: for each design key, the outcome if the job has had one.
Recall = Callable[[Sequence[str]], Sequence[Outcome | None]]

GIVEN = -1
"""The number of a result that came with the job, and was never asked for."""


@dataclass(frozen=True, slots=True)
class Request:
    """Designs that the job has not seen. Each costs one evaluation of the budget."""

    numbers: Indices
    designs: Designs
    keys: Sequence[str] = ()
    """Empty if the job keeps no memory."""

    def __len__(self) -> int:
        return len(self.numbers)


class Search(Stateful, ABC):
    """Drive it with `start`, then `ask` and `tell` until it has a `stop_reason` or a `failure`.

    The same definition and results give the same search, wherever checkpoints fall between calls.
    """

    saved: ClassVar[tuple[str, ...]] = (
        *("algorithm", "ledger", "stopping", "generation", "requested", "outstanding"),
        *("_history", "_streak", "_explorer", "_given", "_outstanding_designs"),
    )

    def __init__(
        self, problem: Problem, algorithm: AnyAlgorithm, stop: StopRules, *, remembers: bool
    ) -> None:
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
        self._remembers = remembers
        self._history = History(problem, self.ledger)
        self._streak = FailureStreak(task.budget, paid=task.paid)
        self._explorer = Explorer(problem.space, algorithm.rng)
        self._given = 0

    @abstractmethod
    def ask(self, recall: Recall) -> Request:
        """Call it when `can_ask`. The request may be empty, if every proposal was known."""

    @abstractmethod
    def tell(self, numbers: Indices, outputs: Outputs) -> None:
        """Call it with the outstanding numbers, in order, that satisfy `can_tell`."""

    @property
    @abstractmethod
    def results_needed(self) -> int:
        """How many results must arrive before the search can go on."""

    @property
    def can_ask(self) -> bool:
        return not self.results_needed

    def can_tell(self, arrived: int) -> bool:
        return arrived >= max(1, self.results_needed)

    @abstractmethod
    def _try_first(self, designs: Designs) -> None:
        """Has these evaluated before anything that the algorithm proposes."""

    def snapshot(self) -> State:
        return {**super().snapshot(), "rng": self.algorithm.rng.bit_generator.state}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.algorithm.rng.bit_generator.state = state["rng"]

    def start(self, initial: Sequence[InitialDesign]) -> dict[str, Outcome]:
        """Takes the designs to start from. Returns those whose outputs are known, for the job's memory."""
        space = self.problem.space
        designs = np.array([space.design(entry.variables) for entry in initial]).reshape(-1, space.width)
        known: dict[str, tuple[int, Outcome]] = {}
        unknown: dict[str, int] = {}
        for row, (key, entry) in enumerate(zip(self._keys(designs), initial, strict=True)):
            outcome = Outcome.of(entry.outputs or {})
            if self.problem.fault(outcome):
                unknown.setdefault(key, row)
            else:
                known.setdefault(key, (row, outcome))
        if known:
            rows, outcomes = zip(*known.values(), strict=True)
            scored = self.problem.score(designs[list(rows)], outcomes)
            self.ledger.consider(np.full(len(rows), GIVEN), scored, outcomes)
            self.algorithm.absorb(scored)
            self._given = len(known)
        if rest := [row for key, row in unknown.items() if key not in known]:
            self._try_first(designs[rest])
        return {key: outcome for key, (_, outcome) in known.items()}

    def preview(self, numbers: Indices, outputs: Outputs) -> None:
        """Shows results that are too few to `tell`. The search must not be saved or go on afterwards."""
        scored = self._score(numbers, outputs)
        self.ledger.record(numbers, scored, outputs)
        self.ledger.archive.fix_reference(scored)
        # Failures often come back sooner than successes, so only an unbroken run from the start counts.
        unbroken = int((numbers == self.outstanding[: len(numbers)]).sum())
        if unbroken and scored.failed.all():
            self._streak.note(scored.failed[:unbroken])

    @property
    def stop_reason(self) -> StopReason | None:
        if self.stopping.reached_target():
            return "target"
        size = self.problem.space.size
        if self._remembers and size is not None and self.ledger.evaluations + self._given >= size:
            return "space_exhausted"
        return self.stopping.reason(self.generation) or (self._explorer.dead_end() if self._at_rest else None)

    @property
    def _at_rest(self) -> bool:
        """No design is waiting to be asked for or told."""
        return not len(self.outstanding)

    def failure(self, *, ending: bool) -> str | None:
        """Why the job has failed, if it has. `ending` says that a stop rule is met."""
        ledger = self.ledger
        succeeded = len(ledger.leader) > 0
        if self._streak.too_long(ever_succeeded=succeeded) or (ending and ledger.failures and not succeeded):
            count = f"the last {self._streak.length}" if succeeded else f"all {ledger.failures}"
            return f"{count} evaluations failed; the last error was: {ledger.last_error}"
        return None

    def forgive_failures(self) -> None:
        """Gives a failed job a fresh start, for when it is resumed."""
        self._streak.length = -len(self.outstanding)

    def statistics(self) -> Statistics:
        return self._history.current(self.generation, self.algorithm.population)

    def history(self) -> list[Statistics]:
        return self._history.until(self.statistics())

    def _keys(self, designs: Designs) -> list[str]:
        return [design_key(values) for values in self.problem.space.values(designs)]

    def _budget_left(self) -> int:
        return (self.stopping.rules.max_evaluations or 2**62) - self.requested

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
        scored = self._score(numbers, outputs)
        self.ledger.record(numbers, scored, outputs)
        self._streak.note(scored.failed)
        rest: Any = slice(0) if len(numbers) == len(self.outstanding) else ~np.isin(self.outstanding, numbers)
        self.outstanding, self._outstanding_designs = self.outstanding[rest], self._outstanding_designs[rest]
        return scored

    def _end_generations(self, count: int) -> None:
        self.generation += count
        self.stopping.note(self.algorithm.population, count)
        self._history.note(self.generation, self.algorithm.population)
