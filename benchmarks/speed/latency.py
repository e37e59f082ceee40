"""How long a tiny job takes on an idle server."""

from collections.abc import Iterator
from functools import partial

from benchmarks.server import own_server
from benchmarks.speed.bare_celery import bare_worker
from benchmarks.speed.figures import Effort, Figure, in_turns
from benchmarks.speed.jobs import rastrigin_formula, timed

_JOBS_PER_ROUND = 20


def latency(effort: Effort) -> Iterator[Figure]:
    with own_server(workers=1) as server, bare_worker(server.store_url) as round_trip:

        def seconds(variables: int, algorithm: str) -> float:
            how = {"algorithm": {"name": algorithm}, "stop": {"max_evaluations": 100}, "seed": None}
            return timed(server.client, rastrigin_formula(variables) | how)[1]

        jobs = {
            f"100 evaluations by `{algorithm}`, {variables} variables": partial(seconds, variables, algorithm)
            for algorithm, variables in (("auto", 2), ("auto", 10), ("auto", 30), ("ga", 30))
        }
        took = in_turns(_JOBS_PER_ROUND * effort.rounds, jobs)
        # One after another, since a worker that has just been idle takes longer to wake.
        bare = in_turns(_JOBS_PER_ROUND * effort.rounds, {"bare": round_trip})["bare"]
    for work in jobs:
        yield Figure(work, took[work] * 1000, "ms", "a bare task", bare * 1000, 25, 10, less_is_better=True)
