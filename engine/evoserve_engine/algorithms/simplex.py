"""One descent by Nelder and Mead's simplex method, as ask and tell."""

import numpy as np

from evoserve_engine.algorithms.base import Task
from evoserve_engine.arrays import Designs, Floats, Indices
from evoserve_engine.operators.ranking import score
from evoserve_engine.population import Population
from evoserve_engine.state import Stateful

# The rows of the trial points that follow the reflected one.
_EXPANDED, _OUTSIDE, _INSIDE = 1, 2, 3
# A descent ends when the simplex has shrunk to this share of its first size.
_SMALLEST = 1e-8


class Simplex(Stateful):
    """Moves some continuous columns of a design downhill. It only compares scores, by segregation.

    An `eager` simplex asks for all four trial points of a step at once. It takes the same path in fewer
    rounds, with more evaluations.
    """

    saved = ("vertices", "active", "_columns", "_smallest", "_wanted", "_trials", "_reflected")

    def __init__(self, task: Task, *, eager: bool) -> None:
        self._space = task.space
        self._eager = eager
        self._nobody = task.nobody()
        self.vertices = self._nobody
        """Best first."""
        self.active = False
        """A descent has begun and has not yet converged."""
        self._columns: Indices = np.empty(0, dtype=np.intp)
        self._smallest: Floats = np.empty(0)
        self._wanted = self._trials = self._nobody.designs
        self._reflected = self._nobody

    def begin(self, start: Population, columns: Indices, steps: Floats) -> None:
        """Starts from one member, with a first step along each column, on the scale of `Space.to_linear`."""
        self.vertices, self._columns, self.active = start, columns, True
        self._reflected = self._nobody
        self._smallest = _SMALLEST * np.abs(steps)
        origin = self._points(start.designs)
        forward, backward = (self._designs(origin + np.diag(way * steps)) for way in (1, -1))
        # A bound may cut a step short, and would flatten the simplex if the start lies on it.
        ahead, behind = (np.abs(self._points(ends) - origin).diagonal() for ends in (forward, backward))
        self._wanted = np.where((ahead >= behind / 2)[:, None], forward, backward)

    def ask(self) -> Designs:
        return self._wanted

    def tell(self, scored: Population) -> None:
        if len(self.vertices) == 1:
            self._move_to(self.vertices + scored)
            return
        tried = self._reflected + scored if len(self._reflected) else scored
        self._reflected = self._nobody
        reflected = score(tried, 0)
        best, second_worst, worst = (score(self.vertices, row) for row in (0, -2, -1))
        if best <= reflected < second_worst:
            self._move_to(self.vertices[:-1] + tried[:1])
            return
        trial = _EXPANDED if reflected < best else _OUTSIDE if reflected < worst else _INSIDE
        if len(tried) == 1:
            self._reflected, self._wanted = tried, self._trials[trial : trial + 1]
            return
        row = trial if self._eager else 1
        if score(tried, row) < min(reflected, worst):
            self._move_to(self.vertices[:-1] + tried[row : row + 1])
        elif trial == _EXPANDED:
            self._move_to(self.vertices[:-1] + tried[:1])
        else:
            self._shrink()

    def _move_to(self, vertices: Population) -> None:
        self.vertices = vertices[vertices.order()]
        points = self._points(self.vertices.designs)
        resolution = np.maximum(self._smallest, 4 * np.spacing(np.abs(points[0])))
        flat = score(self.vertices, 0) == score(self.vertices, -1)
        if flat or (np.abs(points - points[0]) <= resolution).all():
            self.active = False
            return
        # Offsets from the best vertex, since a sum of the points themselves could overflow.
        centre = points[0] + (points[:-1] - points[0]).sum(axis=0) / len(self._columns)
        # Gao and Han's coefficients, which keep the simplex from degenerating in many dimensions.
        expansion, contraction = 1 + 2 / self._dimensions, 0.75 - 0.5 / self._dimensions
        reach = np.array([[1], [expansion], [contraction], [-contraction]])
        self._trials = self._designs(centre + reach * (centre - points[-1]))
        self._wanted = self._trials if self._eager else self._trials[:1]

    def _shrink(self) -> None:
        points = self._points(self.vertices.designs)
        self._wanted = self._designs(points[0] + (1 - 1 / self._dimensions) * (points[1:] - points[0]))
        self.vertices = self.vertices[:1]

    @property
    def _dimensions(self) -> int:
        return max(2, len(self._columns))

    def _points(self, designs: Designs) -> Floats:
        return self._space.to_linear(designs).take(self._columns, axis=1)

    def _designs(self, points: Floats) -> Designs:
        best = self.vertices.designs[:1]
        moved = self._space.to_linear(best).repeat(len(points), axis=0)
        moved[:, self._columns] = points
        return self._space.snap(self._space.from_linear(moved, best))
