"""What a worker sees of a search."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from evoserve.models import InitialDesign, Stage, StopReason, StopRules
from evoserve.outcomes import Outcome
from evoserve_engine.algorithms.base import AnyAlgorithm
from evoserve_engine.arrays import Designs, Indices
from evoserve_engine.identity import design_key
from evoserve_engine.problem import Outputs, Problem, outcomes_at
from evoserve_engine.search import noise
from evoserve_engine.search.books import Books, Request
from evoserve_engine.search.stages import Stages

# The job's own memory: for each design key, the outcome if the job has had one.
Recall = Callable[[Sequence[str]], Sequence[Outcome | None]]

GIVEN = -1
"""The number of a result that came with the job, and was never asked for."""
_UNLIMITED = 2**62
# A noisy job with a time limit stops searching after this share of it, to measure its answer.
_SEARCHING_SHARE = 0.8


class Search(Books, ABC):
    """Drive it with `start`, then `ask` and `tell` until it has a `stop_reason` or a `failure`.

    A job goes through its stages, if it has any, and a noisy one ends by measuring its answer again.
    A subclass sets the pace at which the algorithm is asked and told in between.
    """

    saved: ClassVar[tuple[str, ...]] = ("stages", "_remeasurement", "_given")

    def __init__(
        self,
        problem: Problem,
        algorithm: AnyAlgorithm,
        stop: StopRules,
        stages: Sequence[Stage],
        *,
        remembers: bool,
    ) -> None:
        super().__init__(problem, algorithm, stop)
        self.elapsed_seconds = 0.0
        """Kept up to date by the caller, who has a clock."""
        self.stages = Stages(stages, (algorithm, self.stopping, self._explorer))
        self._remembers = remembers
        self._remeasurement = noise.Remeasurement(problem)
        self._given = 0
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Sets the subclass's state as it is before the first `_ask` of a stage."""

    @abstractmethod
    def _try_first(self, designs: Designs) -> None:
        """Has these evaluated before anything that the algorithm proposes."""

    @abstractmethod
    def _ask(self, recall: Recall) -> Request: ...

    @abstractmethod
    def _tell(self, numbers: Indices, outputs: Outputs) -> None: ...

    @abstractmethod
    def _needed(self) -> int:
        """How many of the outstanding results must arrive before the next `_ask`."""

    @abstractmethod
    def _fewest_told(self) -> int:
        """The fewest results that `_tell` takes."""

    @property
    def _at_rest(self) -> bool:
        """No design is waiting to be asked for or told."""
        return not len(self.outstanding)

    def start(self, initial: Sequence[InitialDesign]) -> dict[str, Outcome]:
        """Takes the designs to start from. Returns those whose outputs are known, for the job's memory."""
        designs = self.problem.space.designs([entry.variables for entry in initial])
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
            self.ledger.archive.fix_reference(scored)
            self.algorithm.absorb(scored)
            self._given = len(known)
        if rest := [row for key, row in unknown.items() if key not in known]:
            self._try_first(designs[rest])
        return {key: outcome for key, (_, outcome) in known.items()}

    @property
    def results_needed(self) -> int:
        """How many results must arrive before the search can go on."""
        if not len(self.outstanding):
            return 0
        # The next stage, or the measuring of the answer, starts from all results.
        return len(self.outstanding) if self._remeasurement.active or self._phase_end() else self._needed()

    @property
    def can_ask(self) -> bool:
        return not self.results_needed

    def can_tell(self, arrived: int) -> bool:
        return arrived >= (
            max(1, len(self.outstanding)) if self._remeasurement.active else self._fewest_told()
        )

    def ask(self, recall: Recall) -> Request:
        """Call it when `can_ask`. The request may be empty, if every proposal was known."""
        if not self.stages.is_last:
            if self._phase_end():
                self._begin_stage()
        elif self._has_answer_to_measure and not self._remeasurement.active and self._phase_end():
            self._begin_remeasurement()
        if self._remeasurement.active:
            return self._request(self._remeasurement.ask(self._budget - self.requested))
        return self._ask(recall)

    def tell(self, numbers: Indices, outputs: Outputs) -> None:
        """Call it with outstanding numbers, in order, whose count satisfies `can_tell`."""
        if not self._remeasurement.active:
            self._tell(numbers, outputs)
            return
        outcomes = outcomes_at(outputs, np.arange(len(numbers)))
        self._remeasurement.tell(numbers, self._receive(numbers, outputs), outcomes)
        if not self._remeasurement.active:
            self._remeasurement.finished_at = self.requested
            self.ledger.outdate()
            self.ledger.consider(*self._remeasurement.estimates())

    @property
    def stop_reason(self) -> StopReason | None:
        if self.stages.is_last and not self._has_answer_to_measure:
            return self._phase_end()
        limit = self.stopping.limit_reached(self.generation, self.elapsed_seconds)
        if limit and not (
            limit == "max_generations" and self.stages.is_last
        ):  # measuring takes no generation
            return limit
        if not self.stages.is_last or self._remeasurement.finished_at != self.requested:
            return None
        reason = self._phase_end()
        return None if reason == "max_evaluations" else reason  # what is left goes to measuring

    @property
    def _has_answer_to_measure(self) -> bool:
        return self.problem.noisy and len(self.ledger.leader) > 0

    def _phase_end(self) -> StopReason | None:
        """Why searching is over in the current stage, if it is."""
        if self.stopping.reached_target():
            return "target"
        if self._all_requested and not len(self.outstanding):
            return "space_exhausted"
        if self.ledger.evaluations >= self._phase_budget:
            return "max_evaluations"
        seconds = self.elapsed_seconds / (_SEARCHING_SHARE if self.problem.noisy else 1)
        return (
            self.stopping.limit_reached(self.generation, seconds)
            or self.stopping.settled()
            or (self._explorer.dead_end() if self._at_rest else None)
        )

    @property
    def _all_requested(self) -> bool:
        seen = self.requested - self.stages.starts[-1] + self._given
        return self.algorithm.exhausted or (
            self._remembers and seen >= (self.problem.space.size or _UNLIMITED)
        )

    @property
    def _budget(self) -> int:
        return self.stopping.rules.max_evaluations or _UNLIMITED

    @property
    def _reserve(self) -> int:
        budget = self.stopping.rules.max_evaluations
        return noise.reserve(budget and max(1, budget - self.stages.starts[-1]))

    @property
    def _phase_budget(self) -> int:
        if not self.stages.is_last:
            return min(self._budget, self.stages.limit or _UNLIMITED)
        return self._budget - self._reserve if self.problem.noisy else self._budget

    def _budget_left(self) -> int:
        return self._phase_budget - self.requested

    def _begin_stage(self) -> None:
        members = self.algorithm.population
        ranked = self.ledger.promising(members, len(members) or 1)
        self.stages.advance(self.requested)
        self.ledger.outdate()
        self._prepare()
        if len(survivors := ranked[: self.stages.survivors or max(1, self._budget_left() // 2)]):
            # Repeats are free, and keep the algorithm from filling its population with random designs.
            count = max(len(members), len(survivors)) if self._remembers else len(survivors)
            self._try_first(survivors[np.arange(count) % len(survivors)])

    def _begin_remeasurement(self) -> None:
        evaluations = min(self._reserve or 1, self._budget - self.requested)
        if self._remeasurement.finished_at == self.requested:  # an extension too small to search with
            self._remeasurement.go_on(evaluations)
            return
        members = self.algorithm.population
        if self.problem.is_pareto:
            candidates = self.ledger.promising(members[:0], noise.front_points(evaluations))
        else:
            candidates = np.concatenate(
                (
                    noise.consensus(self.problem.space, members),
                    self.ledger.promising(members, len(members) or 1),
                )
            )
        batch, admitted = self._admit(candidates)
        ranked = batch.designs[admitted] if len(admitted) else self.ledger.leader.scored.designs
        self._remeasurement.begin(ranked, evaluations)

    def _keys(self, designs: Designs) -> list[str]:
        stage = str(self.stages.current or "")
        return [stage + design_key(values) for values in self.problem.space.values(designs)]
