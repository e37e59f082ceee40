"""How far a descent trusts its model, and when it has ended."""

import numpy as np

from evoserve_engine.arrays import Floats
from evoserve_engine.population import Population
from evoserve_engine.state import Stateful

_FIRST_RADIUS, _LEAST_RADIUS = 0.12, 1e-11
_SHRINK = 1.4
_ROUGH_SHRINK = 0.6
_UP = 1.5
_GROW = 2
_KEEP = 0.97
_PATIENCE = 4
_STALL = 1e-12
_BEHIND = 0.1


class Trust(Stateful):
    """Radii are lengths of whitened steps, in a unit cube with `size` axes."""

    saved = ("radius", "_trail")

    def __init__(self, size: int, *, discrete: bool, noisy: bool) -> None:
        self._size, self._discrete, self._noisy = size, discrete, noisy
        self._diagonal = float(np.sqrt(size))
        self._window = _PATIENCE * size + 10
        self.reset()

    def reset(self) -> None:
        self.radius = _FIRST_RADIUS * self._diagonal
        self._trail: Floats = np.empty((0, 2))
        """The centre's violation and cost after each of the latest results."""

    @property
    def begun(self) -> bool:
        return len(self._trail) > 0

    def _scale(self, factor: float) -> None:
        self.radius = min(max(self.radius * factor, _LEAST_RADIUS), self._diagonal)

    def gained(self, length: float) -> None:
        """A step of this length has found a better design. The radius moves towards twice that."""
        self._scale(min(max(_GROW * length / self.radius, _KEEP), _UP))

    def missed(self, count: int, *, rough: bool) -> None:
        """So many designs were no better. It halves in about as many misses as it takes to learn a slope."""
        self._scale(max(0.5 ** ((_ROUGH_SHRINK if rough else _SHRINK) * count / (self._size + 2)), 0.3))

    def needless(self) -> None:
        """Nothing is left to gain or to learn at this scale."""
        self._scale(0.3)

    def drowned(self) -> None:
        """The costs in the region differ by little more than their noise, so only a wider one can teach."""
        self.radius = min(1.3 * self.radius, max(self.radius, 2 * _FIRST_RADIUS * self._diagonal))

    def note(self, centre: Population, count: int) -> None:
        # However large a batch is, it is one try, and a verdict takes several.
        rows = np.tile((centre.violation[0], centre.costs[0, 0]), (min(count, self._window // 5), 1))
        self._trail = np.vstack((self._trail, rows))[-self._window :]

    def has_ended(self, least_cost: float) -> bool:
        """`least_cost` is that of the best design from any descent."""
        if self.radius <= _LEAST_RADIUS and not self._discrete:
            return True
        if len(self._trail) < self._window:
            return False
        (violation, cost), (violation_now, cost_now) = self._trail[[0, -1]].tolist()
        if violation > 0:
            return bool(violation_now >= 0.999 * violation)
        if self._noisy:
            return False
        gain = cost - cost_now
        hopeless = gain < _BEHIND * (cost_now - least_cost)
        # In a wide region, a lack of gains only says that the model is still poor.
        stalled = gain <= _STALL * abs(cost) and (self._discrete or self.radius < 0.01)
        return bool(hopeless or stalled)
