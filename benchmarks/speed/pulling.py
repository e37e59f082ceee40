"""Paid evaluations a second, by one evaluator that asks and tells through the SDK."""

import secrets
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.server import own_server
from benchmarks.speed.figures import Effort, Figure, in_turns
from benchmarks.speed.jobs import answering, pulled
from benchmarks.speed.peers import optuna_rate
from evoserve import Client

_PARALLELISM = 100


def _pulled_rate(client: Client, at_once: int, evaluations: int) -> float:
    start = time.perf_counter()
    job = client.submit(pulled(secrets.token_hex(), _PARALLELISM, evaluations))
    return sum(answering(job, at_once)) / (time.perf_counter() - start)


def pulling(effort: Effort) -> Iterator[Figure]:
    # For how many designs a request is: the budget for each second of a run, what must be reached, the aim.
    ways = {1: (500, 10, 30), 100: (5000, 100, 500)}
    # As in SQLite, a result is on the disk before it is acknowledged.
    with own_server(workers=1, fsync="always") as server:
        ours = {
            str(at_once): partial(_pulled_rate, server.client, at_once, round(pace * effort.seconds))
            for at_once, (pace, _, _) in ways.items()
        }
        rates = in_turns(effort.rounds, ours | {"Optuna": partial(optuna_rate, effort.seconds)})
    for at_once, (_, must, aim) in ways.items():
        work = f"Pulled, {at_once} at a time"
        yield Figure(work, rates[str(at_once)], "evaluations/s", "Optuna", rates["Optuna"], must, aim)
