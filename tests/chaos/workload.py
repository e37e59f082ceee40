"""The jobs of a chaos run, and a user who submits, watches and evaluates them through every outage."""

import json
import math
import threading
import time
import uuid
from collections import defaultdict
from contextlib import ExitStack, suppress
from datetime import datetime

import httpx

from tests.endpoint import Endpoint, parabola, results_for
from tests.service.definitions import external, formula, plugin, read_events

_GA = {"name": "ga", "population_size": 10}
_ISLANDS = {"name": "ga", "population_size": 20, "islands": {"count": 3, "interval": 20}}
_COUNTS = ("generation", "evaluations", "objective_calls", "cache_hits", "failed_evaluations")
PATIENCE_SECONDS = 100

KINDS = ("expression", "islands", "callback", "pull", "plugin")


class Job:
    """One job from its submission to its answer, with all that its user saw on the way."""

    def __init__(self, kind, http, folder):
        self.kind, self._http = kind, http
        self.label = kind
        self._name = uuid.uuid4().hex
        self._log = folder / f"{self._name}.calls"
        self._ended = threading.Event()
        self.events = []
        self.reconnections = 0
        self.sent = defaultdict(list)
        """For each design's x, when it was handed out."""
        self.ids = defaultdict(set)
        """For each design's x, under which ids. A plugin sees none."""
        self.acknowledged = {}
        """For each design's x, when the server first showed that it had the result."""

    def run(self):
        with ExitStack() as stack:
            definition = self._definition(stack)
            headers = {"Idempotency-Key": self._name}
            self.id = self._request("POST", "/v1/jobs", json=definition, headers=headers)["id"]
            self._path = f"/v1/jobs/{self.id}"
            for task in self._tasks():
                beside = threading.Thread(target=task, daemon=True)
                beside.start()
                stack.callback(beside.join)
            stack.callback(self._ended.set)
            self._follow()
        if self._log.exists():
            for x, at in map(json.loads, self._log.read_text().splitlines()):
                self.sent[x].append(at)
        return self

    def read_answer(self):
        job = self._request("GET", self._path)
        self.began, self.ended = (
            datetime.fromisoformat(job[name]).timestamp() for name in ("started_at", "finished_at")
        )
        self.answer = {name: job[name] for name in ("status", "stop_reason", "error", "best", *_COUNTS)}
        self.answer |= self._request("GET", f"{self._path}/history")
        return self

    def answered_at(self, x, _sent):
        """When the server acknowledged the evaluation for which this design was sent at that time."""
        return self.acknowledged.get(x, math.inf)

    def _tasks(self):
        tasks = {"pull": [self._pull], "callback": [self._note_results], "plugin": [self._note_results]}
        return tasks.get(self.kind, [])

    def _follow(self):
        self._watch()

    def _definition(self, stack):
        match self.kind:
            case "expression":
                return formula(budget=30_000, algorithm={"name": "ga", "population_size": 50})
            case "islands":
                return plugin("rastrigin", 8000, {"dimensions": 10}, algorithm=_ISLANDS)
            case "callback":
                return stack.enter_context(Endpoint(self._answer_callback)).job(40, {"version": self._name})
            case "pull":
                # A lease whose reply is lost runs out, and that counts as a try.
                return external(40, {"name": self._name, "timeout_seconds": 1.5, "retries": 50})
        return plugin("logged", 30, {"log": str(self._log)}, algorithm=_GA)

    def _request(self, method, path, **options):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                response = self._http.request(method, path, **options)
                if response.status_code != 503:
                    return response.raise_for_status().json()
                assert response.headers["retry-after"]
            time.sleep(0.1)
        raise TimeoutError(f"no answer to {method} {path}")

    def _watch(self):
        heard_at = time.monotonic()
        while not (self.events and self.events[-1][2]["status"] not in ("queued", "running")):
            assert time.monotonic() - heard_at < PATIENCE_SECONDS, f"job {self.id} is stuck"
            headers = {"Last-Event-ID": str(self.events[-1][0])} if self.events else {}
            with (
                suppress(httpx.TransportError),
                self._http.stream("GET", f"{self._path}/events", headers=headers) as response,
            ):
                if response.status_code != 503:
                    self.reconnections += bool(headers)
                    for event in read_events(response.raise_for_status().iter_lines()):
                        self.events.append(event)
                        heard_at = time.monotonic()
            time.sleep(0.05)

    def _answer_callback(self, request):
        # The request was made within its timestamp's second, however long it then took to come.
        self.sent[request.x].append(min(time.time(), int(request.headers["webhook-timestamp"]) + 1))
        self.ids[request.x].add(request.evaluations[0]["id"])
        time.sleep(0.05)
        return results_for(request)

    def _note_results(self):
        while not self._ended.wait(0.3):
            for result in self._request("GET", f"{self._path}/evaluations")["evaluations"]:
                self.acknowledged.setdefault(result["variables"]["x"], time.time())

    def _pull(self):
        while not self._ended.is_set():
            for design in self._request("POST", f"{self._path}/leases", json={"max": 3, "wait": 1})[
                "evaluations"
            ]:
                self.sent[design["variables"]["x"]].append(time.time())
                self.ids[design["variables"]["x"]].add(design["id"])
                results = [{"id": design["id"], "outputs": parabola(design["variables"])}]
                self._request("POST", f"{self._path}/results", json={"results": results})
                self.acknowledged.setdefault(design["variables"]["x"], time.time())
            time.sleep(0.05)
