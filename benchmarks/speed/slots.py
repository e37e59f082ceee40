"""What a second search slot gains."""

from collections.abc import Iterator
from functools import partial

from benchmarks.server import own_server
from benchmarks.speed.figures import Effort, Figure, in_turns
from benchmarks.speed.jobs import Definition, built_in, lasting, rate

_JOBS = 20
_ISLANDS = 4


def _divided(job: Definition, count: int) -> list[Definition]:
    share = {"max_evaluations": job["stop"]["max_evaluations"] // count}
    return [job | {"seed": seed, "stop": share} for seed in range(count)]


def slots(effort: Effort) -> Iterator[Figure]:
    with own_server(workers=1) as one, own_server(workers=2) as two:
        seconds = 2 * effort.seconds  # on one slot
        whole = lasting(one.client, built_in("rastrigin", "ga", 100), seconds)
        rate(two.client, *_divided(whole, _JOBS)[:2])  # so that its slots have run before, too
        # Two jobs need no coordination, so they show what the machine's second core is worth.
        works = {f"{count} jobs": _divided(whole, count) for count in (2, _JOBS)}
        for size in (100, 1000):
            job = built_in("rastrigin", "ga", size, islands=_ISLANDS)
            works[f"one job's {_ISLANDS} islands of {size:,}"] = [lasting(one.client, job, seconds)]
        for work, jobs in works.items():
            measures = {"one": partial(rate, one.client, *jobs), "two": partial(rate, two.client, *jobs)}
            rates = in_turns(effort.rounds, measures)
            yield Figure(
                f"Two slots, {work}", rates["two"], "evaluations/s", "one slot", rates["one"], 1.7, 1.95
            )
