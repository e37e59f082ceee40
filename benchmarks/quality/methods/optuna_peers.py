"""Optuna's samplers, with the study in memory."""

from typing import Any

import numpy as np
import optuna

from benchmarks.quality.trial import Trial


def _study(sampler: Any, trial: Trial) -> None:
    box = trial.box
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * box.objectives, sampler=sampler)
    while True:
        asked = study.ask()
        design = [
            asked.suggest_int(f"x{column}", int(low), int(high))
            if column < box.integers
            else asked.suggest_float(f"x{column}", low, high)
            for column, (low, high) in enumerate(zip(box.low, box.high, strict=True))
        ]
        costs, below, _ = box.split(trial.evaluate(np.array([design], float))[0])
        for number, value in enumerate(below.tolist()):
            asked.set_constraint(f"g{number}", value)
        study.tell(asked, costs.tolist())


def tpe(trial: Trial, seed: int) -> None:
    _study(optuna.samplers.TPESampler(seed=seed), trial)


def nsga2(trial: Trial, seed: int) -> None:
    _study(optuna.samplers.NSGAIISampler(population_size=20, seed=seed), trial)
