"""Whether ten times the work costs more than ten times the time or the memory."""

import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import httpx

from benchmarks.server import Server, own_server
from benchmarks.speed.figures import Effort, Figure, in_turns
from benchmarks.speed.jobs import Definition, answering, built_in, lasting, pulled, rastrigin_formula, timed

_WORKER = "evoserve_worker.celery_worker"
_MB = 1e6
_PAID_EVALUATIONS = 100_000
_STORED_JOBS = 500
_TINY_JOB = rastrigin_formula(2) | {"algorithm": {"name": "random"}, "stop": {"max_evaluations": 10}}
# What should not grow at all may differ by this much, for noise.
_LEVEL = 1.2


def _cost(server: Server, job: Definition, idle: int) -> tuple[float, float]:
    """The job's seconds, and the megabytes by which the search slot has at most outgrown its `idle` bytes."""
    slot, peak = server.processes(_WORKER)[-1], 0
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(timed, server.client, job)
        while not wait([run], 0.05).done:
            peak = max(peak, slot.memory_info().rss)
    return run.result()[1], (peak - idle) / _MB


def _tenfold(work: str, small: Definition, large: Definition) -> Iterator[Figure]:
    with own_server(workers=1) as server:  # a fresh slot, since one keeps memory that it has used
        timed(server.client, _TINY_JOB)
        idle = server.processes(_WORKER)[-1].memory_info().rss
        costs = _cost(server, small, idle), _cost(server, large, idle)
    for unit, before, after in zip(("s", "MB more in the slot"), *costs, strict=True):
        yield Figure(work, after, unit, "a tenth", before, 10, less_is_better=True)


def search_growth(effort: Effort) -> Iterator[Figure]:
    for algorithm, problem in (("ga", "rastrigin"), ("nsga2", "zdt1")):
        with own_server(workers=1) as server:
            small = lasting(server.client, built_in(problem, algorithm, 100), effort.seconds / 4)
        longer = {"stop": {"max_evaluations": 10 * small["stop"]["max_evaluations"]}}
        larger = {
            "evaluations": small | longer,
            "variables": small | built_in(problem, algorithm, 100, variables=300),
            "population, for as many generations": built_in(problem, algorithm, 1000) | longer,
        }
        for what, large in larger.items():
            yield from _tenfold(f"`{algorithm}`, ten times the {what}", small, large)


def _milliseconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return (time.perf_counter() - start) * 1000


def _fill(server: Server, jobs: int) -> None:
    for _ in range(jobs // 100):
        timed(server.client, *[_TINY_JOB] * 100)


def _stored_jobs(effort: Effort) -> Iterator[Figure]:
    def visit(server: Server, http: httpx.Client) -> None:
        timed(server.client, _TINY_JOB)
        for path in ("/v1/jobs?limit=20", "/v1/status", "/metrics"):
            http.get(server.url + path).raise_for_status()

    with own_server() as few, own_server() as many, httpx.Client(trust_env=False) as http:
        stored = {}
        for name, server, jobs in (("few", few, _STORED_JOBS), ("many", many, 10 * _STORED_JOBS)):
            empty = server.store_memory()
            _fill(server, jobs)
            stored[name] = (server.store_memory() - empty) / _MB
        visits = {"few": partial(visit, few, http), "many": partial(visit, many, http)}
        took = in_turns(20 * effort.rounds, {name: partial(_milliseconds, visits[name]) for name in visits})
    work = f"{10 * _STORED_JOBS:,} stored jobs"
    visit_work = f"{work}: one more, the list, the status and the metrics"
    yield Figure(visit_work, took["many"], "ms", "a tenth", took["few"], _LEVEL, less_is_better=True)
    yield Figure(work, stored["many"], "MB in the store", "a tenth", stored["few"], 10, less_is_better=True)


def _long_paid_job() -> Iterator[Figure]:
    """The cache fills as the job goes, so this is also the cost of ten times its entries."""
    with own_server(workers=1) as server, httpx.Client(base_url=server.url, trust_env=False) as http:
        empty, marks = server.store_memory(), [(time.perf_counter(), 0)]
        job = server.client.submit(pulled("long", 100, _PAID_EVALUATIONS))
        for done in itertools.accumulate(answering(job, 100)):
            if done * 10 >= len(marks) * _PAID_EVALUATIONS:
                marks.append((time.perf_counter(), server.store_memory() - empty))
        paths = [f"/v1/jobs/{job.id}{part}" for part in ("", "/history", "/insights")]
        opening = _milliseconds(lambda: [http.get(path).raise_for_status() for path in paths])
    first, *_, last = (end - start for (start, _), (end, _) in itertools.pairwise(marks))
    work = f"{_PAID_EVALUATIONS:,} paid evaluations and cache entries"
    yield Figure(f"{work}: the last tenth", last, "s", "the first", first, _LEVEL, less_is_better=True)
    stored, tenth = marks[-1][1] / _MB, marks[1][1] / _MB
    yield Figure(work, stored, "MB in the store", "a tenth", tenth, 10, less_is_better=True)
    yield Figure(f"{work}: what the dashboard reads of the job", opening, "ms")


def store_growth(effort: Effort) -> Iterator[Figure]:
    yield from _long_paid_job()
    yield from _stored_jobs(effort)
