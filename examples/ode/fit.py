"""Fits a predator-prey model to counts. The model runs here, and pulls its designs from the server.

    evoserve serve &
    python examples/ode/fit.py

The counts are synthetic: the model's own curves for the rates in TRUE_RATES, with 3% of noise.
Start the script with `--job ID` on other machines to let them help, or to go on after Ctrl-C.
"""

import argparse

import numpy as np
from scipy.integrate import odeint

from evoserve import Client
from evoserve.errors import EvoserveError

YEARS = np.linspace(0, 12, 25)
FIRST_COUNTS = (30.0, 4.0)
TRUE_RATES = {"birth": 0.55, "predation": 0.028, "death": 0.8, "growth": 0.024}


def populations(birth: float, predation: float, death: float, growth: float) -> np.ndarray:
    """Solves the Lotka-Volterra equations, in logarithms so that no population turns negative."""

    def slopes(logarithms: np.ndarray, _year: float) -> tuple[float, float]:
        prey, predators = np.exp(logarithms)
        return birth - predation * predators, growth * prey - death

    return np.exp(odeint(slopes, np.log(FIRST_COUNTS), YEARS))


SYNTHETIC_COUNTS = populations(**TRUE_RATES) * np.random.default_rng(1).lognormal(0, 0.03, (len(YEARS), 2))

JOB = {
    "name": "predator and prey (synthetic counts)",
    "variables": [
        {"name": "birth", "low": 0.2, "high": 1.5, "log": True},
        {"name": "predation", "low": 0.01, "high": 0.1, "log": True},
        {"name": "death", "low": 0.2, "high": 1.5, "log": True},
        {"name": "growth", "low": 0.01, "high": 0.1, "log": True},
    ],
    # Change the version with the model or the counts, or the cache answers with the old misfits.
    "evaluator": {"type": "external", "name": "predator-prey", "version": "1"},
    "objectives": ["misfit"],
    "stop": {"max_evaluations": 1500, "target": 0.03},
    "parallelism": 4,
    "seed": 1,
}


def misfit(rates: dict[str, float]) -> dict[str, float]:
    """The root mean square of the relative errors."""
    return {"misfit": np.sqrt(np.mean(np.log(populations(**rates) / SYNTHETIC_COUNTS) ** 2))}


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits a predator-prey model to synthetic counts.")
    parser.add_argument("--url", help="the server; by default EVOSERVE_URL, else this machine's")
    parser.add_argument("--job", help="join this job instead of starting one")
    options = parser.parse_args()
    with Client(options.url) as client:
        job = client.job(options.job) if options.job else client.submit(JOB)
        print(f"Job {job.id}: fitting synthetic counts", flush=True)
        # The solver holds Python's lock and is not thread-safe in every scipy, so it gets processes.
        job.evaluate(misfit, workers=2, processes=True)
        ended = job.result()
    if ended.best:
        print(f"misfit {ended.best.outputs['misfit']:.4f} after {ended.evaluations} evaluations")
        for name, rate in TRUE_RATES.items():
            print(f"{name:10} fitted {ended.best.variables[name]:.4f}  true {rate:.4f}")


if __name__ == "__main__":
    try:
        main()
    except EvoserveError as error:
        raise SystemExit(str(error)) from None
