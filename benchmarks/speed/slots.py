"""What a second search slot gains."""

from collections.abc import Iterator
from functools import partial

from benchmarks.server import own_server
from benchmarks.speed.figures import Effort, Figure, in_turns
from benchmarks.speed.jobs import built_in, lasting, rate

_JOBS = 20
_ISLANDS = 4


def slots(effort: Effort) -> Iterator[Figure]:
    with own_server(workers=1) as one, own_server(workers=2) as two:
        seconds = 2 * effort.seconds  # on one slot
        small = lasting(one.client, built_in("rastrigin", "ga", 100), seconds)
        small["stop"] = {"max_evaluations": small["stop"]["max_evaluations"] // _JOBS}
        works = {f"{_JOBS} jobs": [small | {"seed": seed} for seed in range(_JOBS)]}
        for size in (100, 1000):
            job = built_in("rastrigin", "ga", size, islands=_ISLANDS)
            works[f"one job's {_ISLANDS} islands of {size:,}"] = [lasting(one.client, job, seconds)]
        for work, jobs in works.items():
            measures = {"one": partial(rate, one.client, *jobs), "two": partial(rate, two.client, *jobs)}
            rates = in_turns(effort.rounds, measures)
            yield Figure(
                f"Two slots, {work}", rates["two"], "evaluations/s", "one slot", rates["one"], 1.7, 1.95
            )
