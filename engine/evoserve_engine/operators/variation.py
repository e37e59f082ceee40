"""Applies to each kind of column the crossover and the mutation that suit it."""

import numpy as np

from evoserve_engine.arrays import Designs, Floats, Indices
from evoserve_engine.operators import crossover, mutation
from evoserve_engine.space import Space

# Inversion suits routes, insertion schedules, and swaps assignments. A job does not say which it is.
_MOVES = (mutation.inversion, mutation.insertion, mutation.swap)


class Variation:
    """Makes valid children in any space. A gene that no operator touches keeps its exact value."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space = space
        self.rng = rng
        ordered = np.concatenate((space.continuous, space.stepped))
        kinds = ((ordered, mutation.creep), (space.categorical, mutation.switch))
        self._values: list[tuple[Indices, mutation.ValueMutation]] = [
            (columns, mutate) for columns, mutate in kinds if len(columns)
        ]
        self._orders = [items for items in space.permutations if items.stop - items.start > 1]

    def cross(
        self, mothers: Designs, fathers: Designs, rate: float, line_share: float, index: float
    ) -> Floats:
        """Children that `mutate` has yet to make valid. A share of 1 - `rate` are copies of their mothers."""
        space, rng = self.space, self.rng
        # Parents come in random order, so the leading rows are as good as a random choice of rows.
        crossed = rng.binomial(len(mothers), rate)
        on_line = rng.binomial(crossed, line_share)
        weights = crossover.sbx_weights((len(mothers), space.width), index, rng)
        if on_line:
            weights[:on_line] = crossover.line_weights(on_line, rng)
        if len(columns := space.categorical):
            weights[:, columns] = crossover.uniform_weights((len(mothers), len(columns)), rng)
        weights[crossed:] = 0
        start = space.to_linear(mothers)
        children = space.from_linear(start + weights * (space.to_linear(fathers) - start), mothers)
        for items in self._orders:
            children[:crossed, items] = crossover.order_crossover(
                mothers[:crossed, items], fathers[:crossed, items], rng
            )
        return children

    def mutate(self, children: Floats, rate: float) -> Designs:
        """Valid designs in which about a share `rate` of the genes has changed. Overwrites `children`."""
        rng, count = self.rng, len(children)
        for columns, mutate in self._values:
            # Drawing the few cells that change is far cheaper than a draw for every cell.
            cells = count * len(columns)
            changed = (rng.random(rng.binomial(cells, rate)) * cells).astype(np.intp)
            rows, genes = np.divmod(changed, len(columns))
            genes = columns[genes]
            children[rows, genes] = mutate(children[rows, genes], genes, self.space, rng)
        for items in self._orders:
            chance = 1 - (1 - rate) ** (items.stop - items.start)
            rows = np.flatnonzero(rng.random(count) < chance)
            children[rows, items] = mutation.rearrange(children[rows, items], _MOVES, rng)
        return self.space.snap(children)
