"""The member that searches along single variables, from bound to bound."""

import numpy as np

from evoserve_engine.algorithms.auto.fronts.elite import Elite, bounded
from evoserve_engine.algorithms.auto.fronts.member import Member
from evoserve_engine.algorithms.auto.fronts.valleys import next_places
from evoserve_engine.algorithms.base import Task
from evoserve_engine.arrays import Designs, Floats, Indices, Mask
from evoserve_engine.population import Population

_MOST_LINES = 40
_FIRST_POINTS = 3
_MOST_FIRST_POINTS = 24
_MOST_ROUNDS = 60
_MOST_LETDOWNS = 2
_HEIRS = 0.3
_COMBINED = -1


class LineScan(Member):
    """Searches many lines through one design side by side, and joins their best values in one design.

    That finds the deepest of many valleys where variables act apart. It gives up as soon as the joined
    design shows that they do not. In the end it hands the values that it found to other members.
    """

    name = "line_scan"
    saved = (
        *("busy", "_queue", "_columns", "_origin", "_best", "_points", "_places", "_lines"),
        *("_open", "_asked", "_joined", "_rounds", "_letdowns", "_sweeps", "_weights"),
    )

    def __init__(self, task: Task, elite: Elite, rng: np.random.Generator) -> None:
        super().__init__(task, elite, rng)
        self._numbers = np.union1d(task.space.continuous, task.space.stepped)
        nothing: Indices = np.empty(0, dtype=np.intp)
        self._queue = self._columns = nothing
        """The columns that await a sweep, and those of this one: a line each."""
        self._origin = self._best = task.nobody()
        self._weights = np.ones(task.objectives)
        self._points: Floats = np.empty((0, 3))
        """For each point on a line: the column's value, the merit, and whether it is no worse in any way."""
        self._places: Floats = np.empty(0)
        self._lines = self._asked = self._open = nothing
        self._joined: Floats = np.empty(0)
        self._rounds = self._letdowns = self._sweeps = 0

    def ask(self, count: int) -> Designs:
        if not self.busy:
            return self._begin()
        joined = self._join()
        lines, places = self._next_places()
        designs = self._on_lines(lines, places)
        self._asked = lines
        if not np.array_equal(joined, self._joined):
            self._joined, self._asked = joined, np.append(lines, _COMBINED)
            return np.vstack((designs, joined))
        if len(designs):
            return designs
        self.busy = False
        return self._heirs()

    def _begin(self) -> Designs:
        rng, elite = self.rng, self.elite
        if not len(self._queue):
            self._queue, self._sweeps = rng.permutation(self._numbers), self._sweeps + 1
        self._columns, self._queue = self._queue[:_MOST_LINES], self._queue[_MOST_LINES:]
        self._origin = self._best = elite.members[self._choose_origin()]
        self._weights, self._rounds = 1 / elite.extent, 0
        self._joined, self._open = self._origin.designs[0], np.arange(len(self._columns))
        self._lines, self._places, self._points = self._lines[:0], self._places[:0], self._points[:0]
        self._note(self._open, self._origin[np.zeros_like(self._open)])
        self._letdowns, self.busy = 0, True
        # What a coarse sweep has missed takes a finer one.
        count = min(_FIRST_POINTS * self._sweeps, _MOST_FIRST_POINTS)
        self._asked = self._open.repeat(count)
        places = (np.arange(count) + rng.random((len(self._open), count))) / count
        return self._on_lines(self._asked, places.ravel())

    def _choose_origin(self) -> Indices:
        return self.rng.integers(max(1, self.elite.leaders), size=1)

    def _on_lines(self, lines: Indices, places: Floats) -> Designs:
        space, cells = self.task.space, (np.arange(len(lines)), self._columns[lines])
        designs = self._origin.designs.repeat(len(lines), axis=0)
        units = space.to_unit(designs)
        units[cells] = places
        designs[cells] = space.from_unit(units)[cells]
        return designs

    def _next_places(self) -> tuple[Indices, Floats]:
        wanted: list[tuple[int, float]] = []
        if self._rounds < _MOST_ROUNDS and self._letdowns < _MOST_LETDOWNS:
            for line in self._open.tolist():
                rows = np.flatnonzero(self._lines == line)
                at, firsts = np.unique(self._places[rows], return_index=True)
                places = next_places(at.tolist(), self._points[rows[firsts], 1].tolist())
                wanted += [(line, place) for place in places]
        lines = np.array([line for line, _ in wanted], dtype=np.intp)
        self._open = np.unique(lines)
        return lines, np.array([place for _, place in wanted])

    def _join(self) -> Floats:
        """The origin, with each line's best value among those that make it no worse in any objective."""
        values, merits, harmless = self._points.T
        order = np.lexsort((np.where(harmless, merits, np.inf), self._lines))
        joined: Floats = self._origin.designs[0].copy()
        joined[self._columns] = values[order[np.searchsorted(self._lines[order], range(len(self._columns)))]]
        return joined

    def _heirs(self) -> Designs:
        """Other members, with the values that the sweep has changed."""
        members, changed = self.elite.members.designs, self._best.designs[0] != self._origin.designs[0]
        count = round(_HEIRS * len(members)) if changed.any() and self._letdowns < _MOST_LETDOWNS else 0
        heirs = members[self.rng.choice(len(members), count, replace=False)]
        heirs[:, changed] = self._best.designs[0, changed]
        return self.task.space.snap(np.unique(heirs, axis=0))

    def tell(self, scored: Population) -> Population:
        if not self.busy:
            return scored
        merits, harmless = self._judge(scored)
        on_line = self._asked != _COMBINED
        if not on_line.all():
            # If the variables act apart, the joined design is at least as good as any of its parts.
            parts = self._points[self._points[:, 2] > 0, 1].min()
            self._letdowns = 0 if merits[-1] <= parts + 1e-9 else self._letdowns + 1
        self._note(self._asked[on_line], scored[on_line])
        self._close_lines(self._asked[on_line])
        self._rounds += 1
        row = int(np.where(harmless, merits, np.inf).argmin())
        if improved := bool(harmless[row] and merits[row] < self._judge(self._best)[0][0]):
            self._best = scored[row : row + 1]
        # The rest are near copies of the origin, and would crowd out the elite's variety.
        trades = scored.feasible & ~harmless & (scored.costs < self._origin.costs).any(axis=1)
        trades[row] |= improved
        return scored[trades]

    def _judge(self, scored: Population) -> tuple[Floats, Mask]:
        """Merits, smaller being better, and which designs are no worse than the origin in any objective."""
        if not self._origin.feasible[0]:
            return scored.violation, ~scored.failed
        changes = (bounded(scored.costs) - bounded(self._origin.costs)) * self._weights
        merits = np.where(scored.feasible, changes.sum(axis=1), np.inf)
        return merits, scored.feasible & (changes <= 0).all(axis=1)

    def _note(self, lines: Indices, scored: Population) -> None:
        cells = np.arange(len(lines)), self._columns[lines]
        places = self.task.space.to_unit(scored.designs)[cells].round(12)
        # A line that comes back to a known place has run out of levels, or is held by a repair.
        known = ((self._lines == lines[:, None]) & (self._places == places[:, None])).any(axis=1)
        if self._rounds:
            self._open = np.setdiff1d(self._open, np.setdiff1d(lines, lines[~known]))
        self._lines, self._places = np.append(self._lines, lines), np.append(self._places, places)
        self._points = np.vstack(
            (self._points, np.column_stack((scored.designs[cells], *self._judge(scored))))
        )

    def _close_lines(self, lines: Indices) -> None:
        """Leaves the lines that trade one objective for another. They run along the front, not towards it."""
        _, merits, harmless = self._points.T
        trading = self._lines[(merits < 0) & (harmless == 0)]
        self._open = np.setdiff1d(self._open, trading)
