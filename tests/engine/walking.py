"""Runs a walk on its own, on a job's expressions."""

import numpy as np

from evoserve_engine import checkpoint


def scorer(run):
    problem = run.search.problem
    return lambda designs: problem.score(designs, problem.compute(designs))


def descend(kind, run, asks, *, start=None, reloading=False):
    """The descent after at most this many batches, and the batches."""
    task, score, rng = run.search.algorithm.task, scorer(run), np.random.default_rng(1)

    def reloaded(descent):
        if not reloading:
            return descent
        fresh = kind(task, rng)
        fresh.restore(checkpoint.decode(checkpoint.encode(descent.snapshot())))
        return fresh

    descent, batches = kind(task, rng), []
    descent.begin(score(task.spread(task.space.sample(1, rng), rng) if start is None else start))
    while descent.active and len(batches) < asks:
        batches.append(descent.ask())
        descent = reloaded(descent)
        descent.tell(score(batches[-1]))
        descent = reloaded(descent)
    return descent, batches
