"""SciPy's optimizers. Each starts again from random designs until the trial ends it."""

from functools import lru_cache

import numpy as np
from scipy import optimize

from benchmarks.quality.methods import SMALL_BUDGET
from benchmarks.quality.trial import Trial
from evoserve_engine.arrays import Floats

_INSIDE = 1e-8


def _bounds(trial: Trial) -> optimize.Bounds:
    return optimize.Bounds(trial.box.low, trial.box.high)


def slsqp(trial: Trial, seed: int) -> None:
    box, rng = trial.box, np.random.default_rng(seed)

    # It asks apart for the cost and the constraints, of a design and of its neighbours for the gradient.
    @lru_cache(maxsize=4 * len(box.low) + 16)
    def outputs(design: bytes) -> tuple[Floats, Floats, Floats]:
        return box.split(trial.evaluate(np.frombuffer(design)[None])[0])

    below = {"type": "ineq", "fun": lambda x: -outputs(x.tobytes())[1] - _INSIDE}
    level = {"type": "eq", "fun": lambda x: outputs(x.tobytes())[2]}
    while True:
        optimize.minimize(  # type: ignore[call-overload]
            lambda x: outputs(x.tobytes())[0][0],
            rng.uniform(box.low, box.high),
            method="SLSQP",
            bounds=_bounds(trial),
            constraints=[below] * bool(box.inequalities) + [level] * bool(box.equalities),
            options={"ftol": 1e-12, "maxiter": 1000},
        )


def cobyqa(trial: Trial, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        start = rng.uniform(trial.box.low, trial.box.high)
        optimize.minimize(
            trial.cost, start, method="COBYQA", bounds=_bounds(trial), options={"final_tr_radius": 1e-9}
        )


def annealing(trial: Trial, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        optimize.dual_annealing(trial.cost, _bounds(trial), rng=rng)


def evolution(trial: Trial, seed: int) -> None:
    rng, whole = np.random.default_rng(seed), np.arange(len(trial.box.low)) < trial.box.integers
    size = 2 if trial.budget <= SMALL_BUDGET else 15
    while True:
        optimize.differential_evolution(trial.cost, _bounds(trial), popsize=size, integrality=whole, rng=rng)
