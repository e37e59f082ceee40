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

    def cross(self, parents: Designs, rate: float, differential_share: float, sbx_index: float) -> Floats:
        """One child for every three parents, not yet valid. A share of 1 - `rate` are plain copies."""
        space, rng = self.space, self.rng
        # Parents come in random order, so the leading rows are as good as a random choice of rows.
        crossed = rng.binomial(len(parents) // 3, rate)
        split = rng.binomial(crossed, differential_share)
        mothers, fathers, _ = parents.reshape(3, -1, space.width)
        first, second, third = space.to_linear(parents).reshape(3, -1, space.width)
        points = (
            crossover.differential(first[:split], second[:split], third[:split], rng),
            crossover.simulated_binary(first[split:crossed], second[split:crossed], sbx_index, rng),
            first[crossed:],
        )
        children = space.from_linear(np.concatenate(points), mothers)
        if len(space.categorical):
            cells = np.s_[:crossed, space.categorical]
            children[cells] = crossover.uniform(mothers[cells], fathers[cells], rng)
        for items in self._orders:
            children[:crossed, items] = crossover.order(
                mothers[:crossed, items], fathers[:crossed, items], rng
            )
        return children

    def mutate(self, children: Floats, rate: float) -> Designs:
        """Valid designs in which about a share `rate` of the genes has changed. Overwrites `children`."""
        rng, count = self.rng, len(children)
        for columns, mutate in self._values:
            rows, genes = np.divmod(mutation.chosen_cells(count * len(columns), rate, rng), len(columns))
            genes = columns[genes]
            children[rows, genes] = mutate(children[rows, genes], genes, self.space, rng)
        for items in self._orders:
            chance = 1 - (1 - rate) ** (items.stop - items.start)
            rows = np.flatnonzero(rng.random(count) < chance)
            children[rows, items] = mutation.rearrange(children[rows, items], _MOVES, rng)
        return self.space.snap(children)
