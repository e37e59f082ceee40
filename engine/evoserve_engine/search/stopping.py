"""When a job is done, and when it is hopeless."""

import numpy as np

from evoserve.models import StopReason, StopRules
from evoserve_engine.arrays import Mask
from evoserve_engine.population import Population
from evoserve_engine.problem import Problem
from evoserve_engine.search.ledger import Ledger
from evoserve_engine.state import Stateful


class Stopping(Stateful):
    """Judges by the current rules alone, so that a job goes on when it is given new ones."""

    saved = ("_mark", "_stalled_for", "_spread")

    def __init__(self, rules: StopRules, problem: Problem, ledger: Ledger) -> None:
        self.rules = rules
        self._problem = problem
        self._ledger = ledger
        self._mark = [np.inf, np.inf]
        self._stalled_for = 0
        self._spread = np.inf

    def note(self, population: Population, generations: int) -> None:
        """Looks at the search after it has made this many more generations."""
        self._spread = np.inf
        if self.rules.tolerance is not None and len(population) > 1 and population.all_feasible:
            self._spread = float(np.ptp(population.costs / 2, axis=0).max()) * 2
        if self.rules.stall_generations is None or self._improved():
            self._stalled_for = 0
        else:
            self._stalled_for += generations

    def _improved(self) -> bool:
        violation, cost = self._ledger.standing
        if self._problem.is_pareto:
            cost = -(self._ledger.archive.hypervolume() or 0.0)
        if violation < self._mark[0] or cost < self._mark[1] - (self.rules.tolerance or 0.0):
            self._mark = [violation, cost]
            return True
        return False

    def reached_target(self) -> bool:
        if self.rules.target is None:
            return False
        violation, cost = self._ledger.standing
        return violation <= 0 and cost <= self.rules.target * float(self._problem.signs[0])

    def out_of_time(self, seconds: float) -> bool:
        return self.rules.max_seconds is not None and seconds >= self.rules.max_seconds

    def limit_reached(self, generation: int, seconds: float) -> StopReason | None:
        rules = self.rules
        if rules.max_evaluations is not None and self._ledger.evaluations >= rules.max_evaluations:
            return "max_evaluations"
        if self.out_of_time(seconds):
            return "max_seconds"
        if rules.max_generations is not None and generation >= rules.max_generations:
            return "max_generations"
        return None

    def settled(self) -> StopReason | None:
        rules = self.rules
        if rules.stall_generations is not None and self._stalled_for >= rules.stall_generations:
            return "stalled"
        if rules.tolerance is not None and self._spread <= rules.tolerance:
            return "converged"
        return None


class FailureStreak(Stateful):
    """Ends a job whose evaluator only fails, before that burns the budget.

    It counts in the order asked, so the verdict does not depend on which results come back first.
    """

    saved = ("too_long", "_length", "_ever_succeeded")

    def __init__(self, budget: int | None, *, paid: bool) -> None:
        self._patience = 20 if paid else min(500, max(20, (budget or 10**9) // 5))
        self.too_long = 0
        """The length of the streak that ended the job, if one has."""
        self._length = 0
        self._ever_succeeded = False

    def end(self) -> None:
        self._length, self._ever_succeeded = 0, True

    def note(self, failed: Mask) -> None:
        if not np.count_nonzero(failed):
            self.end()
            return
        all_failed = bool(failed.all())
        self._length += len(failed) if all_failed else int(np.argmin(failed))
        if self._length >= self._patience * (10 if self._ever_succeeded else 1):
            self.too_long = self._length
        if not all_failed:
            self._length, self._ever_succeeded = int(np.argmin(failed[::-1])), True

    def forgive(self, outstanding: int) -> None:
        self.too_long, self._length = 0, -outstanding
