"""Finds unseen designs when the algorithm keeps proposing known ones."""

import numpy as np

from evoserve.models import StopReason
from evoserve_engine.arrays import Designs
from evoserve_engine.operators.sampling import scattering_stride
from evoserve_engine.space import Space
from evoserve_engine.state import Stateful

_IDLE_BEFORE_EXPLORING = 3
_IDLE_BEFORE_GIVING_UP = 1000
_LARGEST_LISTED = 1_000_000


class Explorer(Stateful):
    """Repeats are free, so without this a search could go on for ever without spending its budget."""

    saved = ("_idle", "_listed")

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space = space
        self._rng = rng
        self._size = space.size if space.size and space.size <= _LARGEST_LISTED else None
        self._idle = 0
        self._listed = 0

    def note(self, new_designs: int) -> None:
        self._idle = 0 if new_designs else self._idle + 1

    @property
    def has_turn(self) -> bool:
        # Taking every other turn lets the algorithm make use of what is found, or restart.
        return self._idle >= _IDLE_BEFORE_EXPLORING and self._idle % 2 == 1

    def dead_end(self) -> StopReason | None:
        if self._size:
            return "space_exhausted" if self._listed >= self._size else None
        return "converged" if self._idle >= _IDLE_BEFORE_GIVING_UP else None

    def propose(self, count: int) -> Designs:
        """Random designs or, in a space small enough to list, the next ones in a scattered order."""
        if not (size := self._size):
            return self._space.sample(count, self._rng)
        stride = scattering_stride(size)
        turns = range(self._listed, min(self._listed + count, size))
        self._listed = turns.stop
        return self._space.designs_at([turn * stride % size for turn in turns])
