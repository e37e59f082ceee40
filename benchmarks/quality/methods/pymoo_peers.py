"""pymoo's algorithms, which run until the trial ends them."""

from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.core.variable import Integer, Real

from benchmarks.quality.methods import SMALL_BUDGET
from benchmarks.quality.trial import Trial


class _Posed(Problem):  # type: ignore[misc]
    def __init__(self, trial: Trial) -> None:
        self._trial, box = trial, trial.box
        variables: dict[str, Any] = {"n_var": len(box.low), "xl": box.low, "xu": box.high}
        if box.integers:
            kinds = [Integer(bounds=(int(a), int(b))) for a, b in zip(box.low, box.high, strict=True)]
            reals = [Real(bounds=bounds) for bounds in zip(box.low, box.high, strict=True)]
            kinds[box.integers :] = reals[box.integers :]
            variables = {"vars": {f"x{column}": kind for column, kind in enumerate(kinds)}}
        super().__init__(
            n_obj=box.objectives, n_ieq_constr=box.inequalities, n_eq_constr=box.equalities, **variables
        )

    def _evaluate(self, designs: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        if self._trial.box.integers:
            designs = np.array([[design[name] for name in self.vars] for design in designs], float)
        out["F"], out["G"], out["H"] = self._trial.box.split(self._trial.evaluate(designs))


def _run(algorithm: Any, trial: Trial, seed: int) -> None:
    algorithm.setup(_Posed(trial), termination=NoTermination(), seed=seed)
    try:
        while algorithm.has_next():
            algorithm.next()
    finally:
        if trial.box.objectives > 1 and algorithm.pop is not None:
            trial.answers["population"] = algorithm.pop.get("F")[algorithm.pop.get("feas")]


def _with_population(kind: Any, usual: int, trial: Trial, seed: int) -> None:
    _run(kind(pop_size=20 if trial.budget <= SMALL_BUDGET else usual), trial, seed)


def isres(trial: Trial, seed: int) -> None:
    _run(ISRES(n_offsprings=200, rule=1 / 7), trial, seed)


ga = partial(_with_population, GA, 100)
mixed_ga = partial(_with_population, MixedVariableGA, 50)
de = partial(_with_population, DE, 100)
nsga2 = partial(_with_population, NSGA2, 100)
sms_emoa = partial(_with_population, SMSEMOA, 100)
