"""Fidelity stages: the search starts over on a more accurate evaluator, from the best designs so far."""

import bisect
from collections.abc import Sequence

from evoserve.models import Stage
from evoserve_engine import checkpoint
from evoserve_engine.state import Stateful


class Stages(Stateful):
    saved = ("starts",)

    def __init__(self, stages: Sequence[Stage], parts: Sequence[Stateful]) -> None:
        """`parts` are those that hold scores, which mean nothing in another stage. They are still new."""
        self._stages = stages
        self._blanks = [(part, checkpoint.encode(part.snapshot())) for part in parts] if stages else []
        self.starts = [0]
        """The number of each stage's first evaluation."""

    @property
    def current(self) -> int:
        return len(self.starts) - 1

    @property
    def is_last(self) -> bool:
        return len(self.starts) >= len(self._stages)

    @property
    def limit(self) -> int | None:
        """The number of evaluations at which the current stage is over, unless it is the last."""
        length = self._stages[self.current].evaluations if self._stages else None
        return length and self.starts[-1] + length

    @property
    def survivors(self) -> int | None:
        return self._stages[self.current].survivors

    def of(self, number: int) -> int | None:
        """The stage of an evaluation, or None in a job without stages."""
        return bisect.bisect_right(self.starts, max(number, 0)) - 1 if self._stages else None

    def advance(self, first_number: int) -> None:
        self.starts = [*self.starts, first_number]
        for part, blank in self._blanks:
            part.restore(checkpoint.decode(blank))
