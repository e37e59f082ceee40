"""The peers' evaluations a second, in this process, with their default settings."""

import tempfile
import time

import optuna
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.problems import get_problem

from benchmarks.speed.jobs import PAID_VARIABLES, VARIABLES, rastrigin

# pygmo gets enough work in each call for the cost of the call to vanish.
_EVALUATIONS_PER_CALL = 50_000
# Optuna's first trials are not timed, since it imports and prepares much in them.
_WARMING_TRIALS = 12


def pymoo_rate(problem: str, size: int, seconds: float) -> float:
    """Without its check for duplicates, which would slow it down."""
    algorithm = {"rastrigin": GA, "zdt1": NSGA2}[problem](pop_size=size, eliminate_duplicates=False)
    algorithm.setup(get_problem(problem, n_var=VARIABLES), termination=("n_gen", 10**9), seed=1)
    start = time.perf_counter()
    while time.perf_counter() - start < seconds:
        algorithm.next()
    return float(algorithm.evaluator.n_eval / (time.perf_counter() - start))


def pygmo_rate(problem: str, size: int, seconds: float) -> float:
    """Its problems and algorithms are both compiled."""
    task, kind = {
        "rastrigin": (pygmo.rastrigin(VARIABLES), pygmo.sga),
        "zdt1": (pygmo.zdt(1, VARIABLES), pygmo.nsga2),
    }[problem]
    algorithm = pygmo.algorithm(kind(gen=_EVALUATIONS_PER_CALL // size, seed=1))
    start = time.perf_counter()
    population = pygmo.population(task, size, seed=1)
    while time.perf_counter() - start < seconds:
        population = algorithm.evolve(population)
    return float(population.problem.get_fevals() / (time.perf_counter() - start))


def optuna_rate(seconds: float) -> float:
    """On SQLite, in the folder for temporary files, where our store is too."""

    def objective(trial: optuna.Trial) -> float:
        return rastrigin(trial.suggest_float(f"x{index}", -5.12, 5.12) for index in range(PAID_VARIABLES))

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        study = optuna.create_study(storage=f"sqlite:///{folder}/study.db")
        study.optimize(objective, _WARMING_TRIALS)
        start = time.perf_counter()
        study.optimize(objective, timeout=seconds)
        elapsed = time.perf_counter() - start
        return (len(study.trials) - _WARMING_TRIALS) / elapsed
