"""The usual crossover and mutation of plain reals, with the chance for many generations drawn at once."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from evoserve_engine.arrays import Designs, Floats, Indices, Mask
from evoserve_engine.operators import crossover, mutation
from evoserve_engine.operators.selection import Tournaments, evenly, tournament
from evoserve_engine.space import Space
from evoserve_engine.state import State, Stateful

# Enough to share the fixed cost of drawing, and few enough to stay in the processor's cache.
_CELLS_AT_ONCE = 40_000


class Settings(NamedTuple):
    differential_share: float
    sbx_index: float
    mutation_rate: float
    tournaments: Tournaments | None
    """If parents come from the same tournaments in every generation, they are drawn ahead too."""


class Sheet:
    """A recipe in each row. Its child is `mother + weights * (father - base) + shifts`.

    The base is the third parent in a differential crossover, and the mother in SBX.
    """

    def __init__(self, count: int, space: Space, settings: Settings, rng: np.random.Generator) -> None:
        width = space.width
        self.by_sbx: Mask = rng.random(count) >= settings.differential_share
        places = crossover.sbx_places((int(np.count_nonzero(self.by_sbx)), width), settings.sbx_index, rng)
        self.weights = crossover.differential_shares(count, rng).repeat(width, axis=1)
        self.weights[self.by_sbx] = places
        cells = mutation.chosen_cells(count * width, settings.mutation_rate, rng)
        self.mutates: Mask = np.zeros(count, dtype=bool)
        self.mutates[cells // width] = True
        if settings.tournaments:
            members, size = settings.tournaments
            self.trios = self.with_bases(
                tournament(members, 3 * count, size, rng).reshape(3, count), slice(None)
            )
            # These children would be their mothers' twins, and have to be mutated afterwards.
            [idle] = ((self.trios[1] == self.trios[2]) & ~self.mutates).nonzero()
            cells = np.concatenate((cells, idle * width + evenly(width, len(idle), rng)))
        self.shifts: Floats = np.zeros((count, width))
        self.shifts.put(cells, mutation.creep(np.zeros(len(cells)), cells % width, space, rng))

    def with_bases(self, parents: Indices, rows: slice) -> Indices:
        """The mothers, fathers and bases for these rows."""
        trios = parents.copy()
        trios[2] += self.by_sbx[rows] * (parents[0] - parents[2])
        return trios


class Recipes(Stateful):
    """Breeds as `Variation` does by default, in a few array operations a generation.

    A checkpoint does not hold the current sheet, but the generator's state from which to draw it again.
    """

    saved = ("_origin", "_length", "_used")

    def __init__(self, space: Space, settings: Settings, rng: np.random.Generator) -> None:
        self._space = space
        self._settings = settings
        self._rng = rng
        self._origin: Mapping[str, Any] = {}
        self._length = self._used = 0
        self._sheet: Sheet | None = None

    @staticmethod
    def suit(space: Space) -> bool:
        return len(space.continuous) == space.width and not space.has_logs

    def restore(self, state: State) -> None:
        super().restore(state)
        self._sheet = None

    def children(self, members: Designs, count: int, parents: Indices | None) -> Designs:
        """`parents` has a row each of mothers, fathers and third parents, unless tournaments are set."""
        sheet = self._with_room_for(count)
        rows = slice(self._used, self._used + count)
        self._used += count
        trios = sheet.trios[:, rows] if parents is None else sheet.with_bases(parents, rows)
        children = members.take(trios[1], 0)
        children -= members.take(trios[2], 0)
        children *= sheet.weights[rows]
        children += members.take(trios[0], 0)
        children += sheet.shifts[rows]
        return self._space.snap(children)

    def mutants(self, designs: Designs) -> Designs:
        """Each design with one mutation or more. The mutation rate must be high enough to find such."""
        sheet = self._with_room_for(1)
        while len(rows := sheet.mutates[self._used :].nonzero()[0][: len(designs)]) < len(designs):
            sheet = self._next_sheet(4 * len(designs))
        shifts = sheet.shifts[self._used :].take(rows, 0)
        self._used += rows.item(-1) + 1
        return self._space.snap(designs + shifts)

    def _with_room_for(self, count: int) -> Sheet:
        if self._used + count > self._length:
            return self._next_sheet(count)
        if self._sheet is None:
            replay = np.random.Generator(type(self._rng.bit_generator)(0))
            replay.bit_generator.state = self._origin
            self._sheet = Sheet(self._length, self._space, self._settings, replay)
        return self._sheet

    def _next_sheet(self, count: int) -> Sheet:
        # A batch may be followed by a few mutants, which should not need a sheet of their own.
        batch = count + count // 32 + 4
        self._length = batch * max(1, _CELLS_AT_ONCE // (batch * self._space.width))
        self._origin, self._used = self._rng.bit_generator.state, 0
        self._sheet = Sheet(self._length, self._space, self._settings, self._rng)
        return self._sheet
