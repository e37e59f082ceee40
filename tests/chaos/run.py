"""Keeps a job of every kind running, does faults to the server meanwhile, and checks each job."""

import itertools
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
from tests.chaos.edit_checks import edit_faults, entries_of
from tests.chaos.editor import BUDGET, EDITED_KINDS, EditedJob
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
    edits: Counter = field(default_factory=Counter)
    """Those that were made, by kind."""
    requests: Counter = field(default_factory=Counter)
    """Edits, by what happened to them."""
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
        ThreadPoolExecutor(len(KINDS) + len(EDITED_KINDS)) as lanes,
    ):
        firsts = lanes.map(lambda kind: Job(kind, http, folder).run().read_answer(), KINDS)
        undisturbed = dict(zip(KINDS, firsts, strict=True))
        assert {job.answer["status"] for job in undisturbed.values()} == {"succeeded"}

        def keep_running(kind):
            for turn in itertools.takewhile(lambda _: not calm.is_set(), itertools.count()):
                generator = random.Random(f"{seed}.{kind}.{turn}")
                job = Job(kind, http, folder) if kind in KINDS else EditedJob(kind, http, folder, generator)
                jobs.append(job)
                with _noting_loss(job, jobs, findings):
                    job.run()

        def read_answer(job):
            with _noting_loss(job, jobs, findings):
                job.read_answer()

        running = [lanes.submit(keep_running, kind) for kind in (*KINDS, *EDITED_KINDS)]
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
        list(lanes.map(read_answer, list(jobs)))
    findings.running = [sum(job.began < moment < job.ended for job in jobs) for moment in moments]
    for job in jobs:
        _check(job, undisturbed.get(job.label), cluster.dispatcher_freezes, findings)
    return findings


@contextmanager
def _noting_loss(job, jobs, findings):
    try:
        yield
    except Exception as error:  # noqa: BLE001 - whatever keeps a user from the answer is a finding
        jobs.remove(job)
        findings.violations.append(f"{job.label} job lost or stuck: {error!r}")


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
    faults = [*checks.stream_faults(job), *repeats]
    if isinstance(job, EditedJob):
        faults += edit_faults(job)
        _count_edits(job, findings)
    else:
        faults += checks.differences(job, undisturbed)
    findings.violations += [f"{job.label} job {job.id}: {fault}" for fault in faults]
    findings.jobs[job.label] += 1
    findings.acknowledged += len(job.acknowledged)
    findings.held_up += held_up
    findings.events += len(job.events)
    findings.reconnections += job.reconnections


def _count_edits(job, findings):
    findings.edits.update(change["kind"] for change in job.log)
    for edit in job.edits:
        entries = entries_of(job, edit)
        cases = {
            "made mid-run": any(change["evaluations"] < BUDGET for change in entries),
            "made on a spent budget": any(change["evaluations"] == BUDGET for change in entries),
            "struck by a fault": edit.lost,
            "sent again": edit.lost + len(edit.answers) > 1,
            "never acknowledged": not edit.answers,
            "made without an answer": entries and not edit.answers,
        }
        findings.requests.update(name for name, applies in cases.items() if applies)
