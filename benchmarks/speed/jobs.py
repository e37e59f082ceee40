"""The jobs that are timed, and the timing: from the POST to the final status."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from evoserve import Client, JobHandle

Definition = dict[str, Any]

VARIABLES = 30
PAID_VARIABLES = 10


def built_in(
    problem: str, algorithm: str, size: int, variables: int = VARIABLES, **options: Any
) -> Definition:
    return {
        "evaluator": {"type": "plugin", "name": problem, "params": {"dimensions": variables}},
        "algorithm": {"name": algorithm, "population_size": size, **options},
        "seed": 1,
    }


def rastrigin_formula(variables: int = VARIABLES) -> Definition:
    return {
        "variables": [{"name": "x", "size": variables, "low": -5.12, "high": 5.12}],
        "evaluator": {"type": "expression", "outputs": {"cost": "sum(x**2 + 10*(1 - cos(2*pi*x)))"}},
        "seed": 1,
    }


def pulled(name: str, parallelism: int, evaluations: int, algorithm: str = "auto") -> Definition:
    """Its results go into the shared cache, under this name."""
    return {
        "variables": [{"name": "x", "size": PAID_VARIABLES, "low": -5.12, "high": 5.12}],
        "evaluator": {"type": "external", "name": name},
        "algorithm": {"name": algorithm},
        "parallelism": parallelism,
        "stop": {"max_evaluations": evaluations},
        "seed": 1,
    }


def rastrigin(values: Iterable[float]) -> float:
    x = np.fromiter(values, float)
    return float((x * x + 10 * (1 - np.cos(2 * np.pi * x))).sum())


def answering(job: JobHandle, at_once: int) -> Iterator[int]:
    """Evaluates until the job ends, with each request's results in the next. Yields how many it has."""
    results: dict[str, float] = {}
    while not (leased := job.ask(at_once, wait=10, results=results)).ended:
        results = {design.id: rastrigin(design.variables["x"]) for design in leased.evaluations}
        yield len(results)


def timed(client: Client, *definitions: Definition) -> tuple[int, float]:
    """The evaluations of these jobs together, and the seconds until the last had ended."""
    start = time.perf_counter()
    jobs = [client.submit(definition) for definition in definitions]
    evaluations = sum(job.result().evaluations for job in jobs)
    return evaluations, time.perf_counter() - start


def rate(client: Client, *definitions: Definition) -> float:
    """Evaluations a second."""
    evaluations, seconds = timed(client, *definitions)
    return evaluations / seconds


def lasting(client: Client, definition: Definition, seconds: float) -> Definition:
    """With a budget that takes about this long."""
    pace = rate(client, definition | {"stop": {"max_seconds": max(0.5, seconds / 8)}})
    return definition | {"stop": {"max_evaluations": max(1, round(pace * seconds))}}
