"""Cheap evaluations a second, on one search slot."""

from collections.abc import Iterator
from functools import partial

from benchmarks.server import own_server
from benchmarks.speed.figures import Effort, Figure, in_turns
from benchmarks.speed.jobs import Definition, built_in, lasting, rastrigin_formula, rate
from benchmarks.speed.peers import pygmo_rate, pymoo_rate
from evoserve import Client

_UNIT = "evaluations/s"
_Bars = dict[int, dict[str, tuple[float | None, float | None]]]
"""By population and peer, the ratio that must be reached and the aim."""


def _rates(client: Client, effort: Effort, problem: str, size: int, **jobs: Definition) -> dict[str, float]:
    ours = {name: partial(rate, client, lasting(client, job, effort.seconds)) for name, job in jobs.items()}
    peers = {"pymoo": pymoo_rate, "pygmo": pygmo_rate}
    theirs = {name: partial(measure, problem, size, effort.seconds) for name, measure in peers.items()}
    return in_turns(effort.rounds, ours | theirs)


def genetic_algorithm(effort: Effort) -> Iterator[Figure]:
    bars: _Bars = {100: {"pymoo": (20, None), "pygmo": (None, 2)}, 1000: {"pygmo": (1, 3)}}
    with own_server(workers=1) as server:
        for size, by_peer in bars.items():
            job = built_in("rastrigin", "ga", size)
            formula = rastrigin_formula() | {"algorithm": job["algorithm"]}
            rates = _rates(server.client, effort, "rastrigin", size, ours=job, formula=formula)
            work = f"`ga`, Rastrigin, population {size:,}"
            for peer, (must, aim) in by_peer.items():
                yield Figure(work, rates["ours"], _UNIT, peer, rates[peer], must, aim)
            yield Figure(
                f"{work}, as an expression", rates["formula"], _UNIT, "built-in", rates["ours"], 0.8, 1
            )


def nsga2(effort: Effort) -> Iterator[Figure]:
    bars: _Bars = {100: {"pymoo": (6, None), "pygmo": (None, 2)}, 1000: {"pygmo": (5, 15)}}
    with own_server(workers=1) as server:
        for size, by_peer in bars.items():
            rates = _rates(server.client, effort, "zdt1", size, ours=built_in("zdt1", "nsga2", size))
            for peer, (must, aim) in by_peer.items():
                work = f"`nsga2`, ZDT1, population {size:,}"
                yield Figure(work, rates["ours"], _UNIT, peer, rates[peer], must, aim)
