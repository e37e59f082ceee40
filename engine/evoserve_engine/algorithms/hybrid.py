"""A genetic algorithm and a local search that take turns."""

import math

import numpy as np

from evoserve_engine.algorithms.base import Algorithm, Task
from evoserve_engine.algorithms.evolution import MOST_CELLS, EvolutionOptions, fill_slots
from evoserve_engine.algorithms.ga import GeneticAlgorithm, require_one_objective
from evoserve_engine.algorithms.simplex import Simplex
from evoserve_engine.arrays import Designs
from evoserve_engine.operators.ranking import score
from evoserve_engine.population import Population

_GLOBAL, _LOCAL = "ga", "nelder_mead"
_GENERATIONS_A_TURN = 5
_LOCAL_EVALUATIONS_A_COLUMN = 15
# Past gains go stale, so even the side that is behind gets a turn after this many of the other's.
_MOST_TURNS_IN_A_ROW = 6
# A simplex crawls in more dimensions than this, so each descent then moves a random choice of columns.
_MOST_COLUMNS = 30


class Hybrid(Algorithm[EvolutionOptions]):
    """A genetic algorithm whose best design is refined by the Nelder-Mead method, for one objective.

    Evaluations go to whichever of the two has lately gained more. Nelder-Mead moves only real variables
    without a step; with none of those, this is the genetic algorithm alone.
    """

    name = "hybrid"
    options_type = EvolutionOptions
    saved = ("_ga", "_simplex", "_side", "_streak", "_spent", "_before", "_gains", "_origin", "_told")

    def __init__(self, task: Task, options: EvolutionOptions, rng: np.random.Generator) -> None:
        require_one_objective(self.name, task)
        self._ga = GeneticAlgorithm(task, options, rng)
        super().__init__(task, self._ga.options, rng)
        self._eager = not task.paid or (task.parallelism or 1) >= 4
        self._simplex = Simplex(task, eager=self._eager)
        self._dimensions = min(len(task.space.continuous), _MOST_COLUMNS, MOST_CELLS // task.space.width)
        self._told = 0  # Evaluations towards the next generation.
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._side = _GLOBAL
        self._streak = 0
        self._spent = 0  # Evaluations in this turn.
        self._before = [math.inf, math.inf]  # The level when this turn began.
        self._origin = [math.inf, math.inf]  # The best score when the last descent began.
        # The fall in violation and in cost for each evaluation of each side's last turn.
        self._gains = {_GLOBAL: [0.0, 0.0], _LOCAL: [math.inf, math.inf]}
        self._simplex.active = False

    @property
    def at_work(self) -> str:
        return self._side

    def ask(self) -> Designs:
        if self._side == _GLOBAL:
            return self._ga.ask()
        trials = self._simplex.ask()
        # Evaluators that the simplex would leave idle get children to work on.
        idle = min(fill_slots(len(trials), self.task) - len(trials), self._ga.batch)
        return np.concatenate((trials, self._ga.propose(idle))) if idle else trials

    def tell(self, scored: Population) -> None:
        restarts = self._ga.restarts
        turn_is_over = self._tell_ga(scored) if self._side == _GLOBAL else self._tell_simplex(scored)
        self.population = self._ga.population
        if self._ga.restarts > restarts:
            self._start_afresh()
        elif turn_is_over:
            self._next_turn()
        self._told += len(scored)
        if self._told >= self._ga.batch:
            self.generation += 1
            self._told = 0

    def absorb(self, scored: Population) -> None:
        self._ga.absorb(scored)
        self.population = self._ga.population

    def _tell_ga(self, scored: Population) -> bool:
        self._ga.tell(scored)
        if self._before[0] == math.inf:
            self._before = self._level()
        self._spent += len(scored)
        return self._spent >= _GENERATIONS_A_TURN * self._ga.batch

    def _tell_simplex(self, scored: Population) -> bool:
        asked = len(self._simplex.ask())
        self._simplex.tell(scored[:asked])
        self._spent += asked
        allowance = _LOCAL_EVALUATIONS_A_COLUMN * self._dimensions * (3 if self._eager else 1)
        turn_is_over = not self._simplex.active or self._spent >= allowance
        if turn_is_over or len(scored) > asked:
            self._ga.absorb(self._simplex.vertices[:1] + scored[asked:])
        return turn_is_over

    def _next_turn(self) -> None:
        pairs = zip(self._before, self._level(), strict=True)
        self._gains[self._side] = [(then - now) / self._spent if now < then else 0.0 for then, now in pairs]
        self._streak += 1
        other = _LOCAL if self._side == _GLOBAL else _GLOBAL
        stays = self._gains[self._side] > self._gains[other] and self._streak < _MOST_TURNS_IN_A_ROW
        side = self._side if stays else other
        if side == _LOCAL and not self._prepare_descent():
            side = _GLOBAL
        if side != self._side:
            self._side, self._streak = side, 0
        self._before, self._spent = self._level(), 0

    def _level(self) -> list[float]:
        """The score by which the side at work is judged.

        For the population it is the upper quartile, since the simplex puts the best score out of reach.
        """
        members = self._ga.population
        return list(score(members, len(members) // 4 if self._side == _GLOBAL else 0))

    def _prepare_descent(self) -> bool:
        """Goes on with the last descent or begins another. False if there is nothing to refine."""
        best = list(score(self.population, 0))
        if self._simplex.active and list(score(self._simplex.vertices, 0)) <= best:
            return True
        if not self._dimensions or best >= self._origin:
            return False
        self._origin = best
        space = self.task.space
        columns = self.rng.choice(space.continuous, self._dimensions, replace=False)
        # The better half of the population shows how far, along each column, the optimum may still be.
        leaders = space.to_linear(self.population.designs[: len(self.population) // 2 + 1])[:, columns]
        reach = (np.abs(leaders - leaders[0]) / space.span[columns]).mean(axis=0)
        reach = np.maximum(reach, reach.mean() / 10 or 0.01)
        ways = self.rng.choice((-1.0, 1.0), len(columns))
        self._simplex.begin(self.population[:1], columns, ways * reach * space.span[columns])
        return True
