"""The store's processor time for each kind of work. It has one thread, so this says when it is saturated."""

import time
from collections.abc import Callable, Iterator

from benchmarks.server import Server, own_server
from benchmarks.speed.figures import Effort, Figure
from benchmarks.speed.jobs import answering, built_in, pulled, rastrigin_formula, timed

_SMALL_JOBS = 200


def _microseconds_each(server: Server, work: Callable[[], float], idle: float = 0) -> float:
    """For each unit of the work, which says how many it did, above the `idle` share of a core."""
    before, start = server.store_seconds(), time.perf_counter()
    units = work()
    return (server.store_seconds() - before - idle * (time.perf_counter() - start)) / units * 1e6


def store_cost(effort: Effort) -> Iterator[Figure]:
    with own_server(workers=1) as server:
        client = server.client

        def rest() -> float:
            time.sleep(effort.seconds)
            return effort.seconds

        def search(problem: str, algorithm: str, size: int) -> float:
            return timed(
                client, built_in(problem, algorithm, size) | {"stop": {"max_seconds": effort.seconds}}
            )[1]

        def pull(at_once: int, evaluations: int) -> float:
            return sum(answering(client.submit(pulled(str(at_once), 100, evaluations)), at_once))

        def small_jobs() -> float:
            for _ in range(_SMALL_JOBS):
                timed(client, rastrigin_formula() | {"stop": {"max_evaluations": 100}})
            return _SMALL_JOBS

        works: dict[str, Callable[[], float]] = {
            "a slice of a second, `ga` with 100 members": lambda: search("rastrigin", "ga", 100),
            "a slice of a second, `nsga2` with 1,000": lambda: search("zdt1", "nsga2", 1000),
            "a paid evaluation, pulled alone": lambda: pull(1, 1000),
            "a paid evaluation, pulled among 100": lambda: pull(100, 10_000),
            "a job of 100 cheap evaluations": small_jobs,
        }
        idle = _microseconds_each(server, rest)
        yield Figure("In the store: an idle second with one worker", idle, "µs")
        for name, work in works.items():
            yield Figure(f"In the store: {name}", _microseconds_each(server, work, idle / 1e6), "µs")
