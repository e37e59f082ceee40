"""Keeps a job of every kind running, does faults to the server meanwhile, and checks each job."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

import httpx

from tests.chaos import checks
from tests.chaos.cluster import WEIGHTS, Cluster
from tests.chaos.workload import KINDS, Job
from tests.stack import wait_until


@dataclass
class Findings:
    faults: Counter = field(default_factory=Counter)
    running: list = field(default_factory=list)
    """For each fault, how many jobs had started and not yet ended."""
    jobs: Counter = field(default_factory=Counter)
    acknowledged: int = 0
    held_up: int = 0
    events: int = 0
    reconnections: int = 0
    violations: list = field(default_factory=list)


def schedule(count, seed):
    """Every kind of fault once, and the rest by weight."""
    generator = random.Random(seed)
    names = [*WEIGHTS, *generator.choices([*WEIGHTS], [*WEIGHTS.values()], k=count)][:count]
    generator.shuffle(names)
    return names


def run_chaos(folder, count, seed, note=lambda _: None):
    """The seed fixes the faults and their order; where in a job each lands is up to the machine."""
    findings, jobs, moments, calm = Findings(), [], [], threading.Event()
    with (
        Cluster(folder) as cluster,
        httpx.Client(base_url=cluster.server.url, timeout=12, trust_env=False) as http,
        ThreadPoolExecutor(len(KINDS)) as lanes,
    ):
        firsts = lanes.map(lambda kind: Job(kind, http, folder).run().read_answer(), KINDS)
        undisturbed = dict(zip(KINDS, firsts, strict=True))
        assert {job.answer["status"] for job in undisturbed.values()} == {"succeeded"}

        def keep_running(kind):
            while not calm.is_set():
                jobs.append(job := Job(kind, http, folder))
                with _noting_loss(job, jobs, findings):
                    job.run()

        running = [lanes.submit(keep_running, kind) for kind in KINDS]
        try:
            for index, name in enumerate(schedule(count, seed)):
                moments.append(_strike(getattr(cluster, name), random.Random(f"{seed}.{index}"), jobs))
                findings.faults[name] += 1
                note(f"{index + 1} {name}")
        finally:
            calm.set()
        for lane in running:
            lane.result()
        cluster.await_thaws()
        # Only now, since a woken worker or a restarted store could spoil a job that had already ended.
        for job in list(jobs):
            with _noting_loss(job, jobs, findings):
                job.read_answer()
    findings.running = [sum(job.began < moment < job.ended for job in jobs) for moment in moments]
    for job in jobs:
        _check(job, undisturbed[job.kind], cluster.dispatcher_freezes, findings)
    return findings


@contextmanager
def _noting_loss(job, jobs, findings):
    try:
        yield
    except Exception as error:  # noqa: BLE001 - whatever keeps a user from the answer is a finding
        jobs.remove(job)
        findings.violations.append(f"{job.kind} job lost or stuck: {error!r}")


def _strike(fault, generator, jobs):
    """Waits for news of some job first, so that the fault hits a server at work. Returns when it struck."""
    heard = _events(jobs)
    time.sleep(generator.uniform(0.05, 0.5))
    wait_until(lambda: _events(jobs) != heard, 120)
    return wait_until(lambda: (moment := time.time()) and fault(generator) and moment)


def _events(jobs):
    return sum(len(job.events) for job in jobs)


def _check(job, undisturbed, dispatcher_freezes, findings):
    repeats, held_up = checks.repeats(job, dispatcher_freezes)
    faults = [*checks.differences(job, undisturbed), *checks.stream_faults(job), *repeats]
    findings.violations += [f"{job.kind} job {job.id}: {fault}" for fault in faults]
    findings.jobs[job.kind] += 1
    findings.acknowledged += len(job.acknowledged)
    findings.held_up += held_up
    findings.events += len(job.events)
    findings.reconnections += job.reconnections
