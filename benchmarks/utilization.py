"""How busy the server keeps 32 evaluators that only sleep.

Busy is the time slept, as a share of 32 times the span from the first design's start to the last one's end.
So the ramp-up and the final drain count as idle time.
"""

import argparse
import os
import random
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import uvicorn

from benchmarks.server import own_server
from evoserve import Client, Endpoint

EVALUATORS = 32


@dataclass(frozen=True)
class Scenario:
    shortest: float
    longest: float
    asynchronous: bool

    def job(self, evaluator: dict[str, Any], seconds: float) -> dict[str, Any]:
        """A job that gives each evaluator about this many seconds of work."""
        designs_each = max(1, round(seconds / ((self.shortest + self.longest) / 2)))
        return {
            "variables": [{"name": "x", "size": 10, "low": -5, "high": 5}],
            "evaluator": evaluator,
            "stop": {"max_evaluations": EVALUATORS * designs_each},
            "parallelism": EVALUATORS,
            "asynchronous": self.asynchronous,
            "cache": "shared",
            "seed": 1,
        }


SCENARIOS = {
    "even": Scenario(0.5, 0.5, asynchronous=False),
    "uneven": Scenario(0.1, 2.0, asynchronous=False),
    "uneven-asynchronous": Scenario(0.1, 2.0, asynchronous=True),
}


class Sleeper:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._random = random.Random(1)
        self.runs: list[tuple[float, float]] = []

    def __call__(self, design: dict[str, Any]) -> float:
        start = time.monotonic()
        time.sleep(self._random.uniform(self._scenario.shortest, self._scenario.longest))
        self.runs.append((start, time.monotonic()))
        return float(sum((value - 1) ** 2 for value in design["x"]))

    @property
    def span(self) -> float:
        return max(end for _, end in self.runs) - min(start for start, _ in self.runs)

    @property
    def busy(self) -> float:
        return sum(end - start for start, end in self.runs) / (EVALUATORS * self.span)


@contextmanager
def serving(app: Endpoint) -> Iterator[str]:
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


def by_pull(client: Client, scenario: Scenario, seconds: float) -> Sleeper:
    sleeper = Sleeper(scenario)
    job = client.submit(scenario.job({"type": "external", "name": secrets.token_hex()}, seconds))
    job.evaluate(sleeper, workers=EVALUATORS)
    job.result()
    return sleeper


def by_callback(client: Client, scenario: Scenario, seconds: float) -> Sleeper:
    sleeper, secret = Sleeper(scenario), secrets.token_hex()
    with serving(Endpoint(sleeper, secret=secret, workers=EVALUATORS)) as url:
        evaluator = {"type": "callback", "url": url, "secret": secret, "concurrency": EVALUATORS}
        # A port can come up twice, and a new version keeps the cache from answering.
        client.submit(scenario.job(evaluator | {"version": secrets.token_hex()}, seconds)).result()
    return sleeper


WAYS = {"pull": by_pull, "callback": by_callback}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="the work for each evaluator in a run")
    parser.add_argument("--scenario", choices=SCENARIOS, action="append", help="by default all")
    parser.add_argument("--by", choices=WAYS, action="append", help="by default both")
    options = parser.parse_args()
    print(f"{'scenario':20} {'by':8} {'designs':>7} {'seconds':>7} {'busy':>6} {'load':>5}")
    with own_server() as server:
        for name in options.scenario or SCENARIOS:
            for way in options.by or WAYS:
                sleeper = WAYS[way](server.client, SCENARIOS[name], options.seconds)
                figures = f"{len(sleeper.runs):7} {sleeper.span:7.1f} {sleeper.busy:6.1%}"
                print(f"{name:20} {way:8} {figures} {os.getloadavg()[0]:5.1f}", flush=True)


if __name__ == "__main__":
    main()
