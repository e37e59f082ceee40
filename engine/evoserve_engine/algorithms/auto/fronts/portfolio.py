"""The search for a front, in which members take turns at improving one elite."""

from collections.abc import Sequence

import numpy as np

from evoserve_engine.algorithms.auto.fronts.breeding import Crossing
from evoserve_engine.algorithms.auto.fronts.elite import Elite
from evoserve_engine.algorithms.auto.fronts.member import Member
from evoserve_engine.algorithms.auto.fronts.shares import Shares
from evoserve_engine.algorithms.base import Algorithm, Options, Task
from evoserve_engine.algorithms.evolution import fill_slots
from evoserve_engine.arrays import Designs, Mask
from evoserve_engine.population import Population

_FOUNDING = -1


class FrontPortfolio(Algorithm[Options]):
    """Gives each turn to one member, and more turns to those that add most hypervolume for an evaluation."""

    name = "front_portfolio"
    options_type = Options
    saved = ("_elite", "_members", "_shares", "_turn", "_own", "_spent", "_gain", "_heard", "_answered")

    def __init__(
        self, task: Task, elite: Elite, members: Sequence[Member], batch: int, rng: np.random.Generator
    ) -> None:
        super().__init__(task, Options(), rng)
        self._elite, self._members, self._batch = elite, list(members), batch
        self._filler = Crossing(task, elite, rng)
        self._shares = Shares(len(members), half_life=batch)
        self._turn = _FOUNDING
        self._own = 0  # How many designs of the batch are the member's. The rest fill idle evaluators.
        self._spent, self._gain = 0, 0.0  # In this turn.
        self._heard = 0
        self._answered = 0  # Towards the next generation.

    @property
    def at_work(self) -> str:
        return "sampling" if self._turn == _FOUNDING else self._members[self._turn].name

    @property
    def _available(self) -> Mask:
        return np.array([member.available for member in self._members])

    def ask(self) -> Designs:
        vacancies = self._elite.least - self._heard
        if vacancies > 0 or self.population.failed[0]:
            self._turn = _FOUNDING
            return self._filler.breeder.founders(fill_slots(max(vacancies, self._batch), self.task))
        while True:
            if not self._spent:
                self._turn = self._shares.richest(self._available)
            if len(designs := self._members[self._turn].ask(self._batch)):
                break
            self._end_turn()
        self._own = len(designs)
        idle = fill_slots(len(designs), self.task) - len(designs)
        return np.concatenate((designs, self._filler.ask(idle))) if idle else designs

    def tell(self, scored: Population) -> None:
        if self._turn == _FOUNDING:
            self._elite.admit(scored)
        else:
            member = self._members[self._turn]
            self._gain += self._elite.admit(member.tell(scored[: self._own]))
            self._elite.admit(scored[self._own :])
            self._spent += len(scored)
            if not member.busy:
                self._end_turn()
        self._hear(scored, asked=True)
        size = fill_slots(self._elite.least, self.task)
        generations, self._answered = divmod(self._answered + len(scored), size)
        self.generation += generations

    def absorb(self, scored: Population) -> None:
        self._elite.admit(scored)
        self._hear(scored, asked=False)

    def _hear(self, scored: Population, *, asked: bool) -> None:
        self._heard += len(scored)
        self.population = self._elite.members
        for member in self._members:
            member.observe(scored, asked=asked)

    def _end_turn(self) -> None:
        # A member without ideas pays for a batch all the same, or it would be asked again at once.
        self._shares.settle(self._turn, self._spent or self._batch, self._gain, self._available)
        self._spent, self._gain = 0, 0.0
