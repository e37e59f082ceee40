"""What many given results cost a search slot, in each round and when the search is rebuilt."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.server import Server, own_server
from benchmarks.speed.figures import Effort, Figure, in_turns
from evoserve import JobHandle

_ROWS, _VARIABLES, _BUDGET = 20_000, 5, 400


def _cost(x: list[float]) -> float:
    return float(np.sum(np.square(x) - np.cos(3 * np.array(x))))


def _definition(algorithm: str, rows: int) -> dict[str, Any]:
    designs = np.random.default_rng(1).uniform(-5, 5, (rows, _VARIABLES)).tolist()
    return {
        "variables": [{"name": "x", "low": -5, "high": 5, "size": _VARIABLES}],
        "evaluator": {"type": "external"},
        "algorithm": algorithm,
        "initial": [{"variables": {"x": x}, "outputs": {"cost": _cost(x)}} for x in designs],
        "stop": {"max_evaluations": _BUDGET},
        "seed": 1,
    }


def _slot_seconds(server: Server) -> float:
    return float(
        sum(sum(slot.cpu_times()[:2]) for slot in server.processes("evoserve_worker.celery_worker")[1:])
    )


def _work_off(job: JobHandle) -> int:
    rounds = 0
    while batch := job.ask(_BUDGET, 30).evaluations:
        job.tell_many({design.id: _cost(design.variables["x"]) for design in batch})
        rounds += 1
    return rounds


def _milliseconds_a_round(server: Server, definition: dict[str, Any]) -> float:
    """From the first designs on: before them the slot reads the rows, once."""
    job = server.client.submit(definition)
    job.release(job.ask(1, 60).evaluations)
    before, rounds = _slot_seconds(server), _work_off(job)
    return (_slot_seconds(server) - before) / rounds * 1000


def given_rows(effort: Effort) -> Iterator[Figure]:
    with own_server(workers=1) as server:
        for algorithm in ("auto", "ga"):
            measures = {
                str(n): partial(_milliseconds_a_round, server, _definition(algorithm, n)) for n in (_ROWS, 0)
            }
            many, none = in_turns(effort.rounds, measures).values()
            work = f"`{algorithm}` with {_ROWS:,} given results: a slot's time for a round"
            yield Figure(work, many, "ms", "without them", none, 2, less_is_better=True)
        job = server.client.submit(_definition("auto", _ROWS))
        _work_off(job)
        start = time.perf_counter()
        job.correct(-1, {"cost": -100})
        job.result()
        yield Figure(f"{_ROWS:,} given results: until a correction shows", time.perf_counter() - start, "s")
