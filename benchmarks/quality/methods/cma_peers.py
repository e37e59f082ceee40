"""The reference implementation of CMA-ES."""

from collections.abc import Callable
from functools import partial

import cma
import numpy as np

from benchmarks.quality.trial import Trial


def _minimize(minimizer: Callable[..., object], trial: Trial, seed: int) -> None:
    box = trial.box
    width = box.high - box.low
    start = partial(np.random.default_rng(seed).uniform, box.low + width / 10, box.high - width / 10)
    options = {
        "bounds": [box.low.tolist(), box.high.tolist()],
        "CMA_stds": width / width[-1],
        "integer_variables": list(range(box.integers)),
        "seed": seed,
        "verbose": -9,
    }
    minimizer(trial.cost, start, width[-1] / 5, options, restarts=100, incpopsize=2)


ipop = partial(_minimize, cma.fmin2)
with_surrogate = partial(_minimize, cma.fmin_lq_surr2)
