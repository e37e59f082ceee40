"""Follows a job to its end, and reports how it went."""

from contextlib import closing
from itertools import chain, dropwhile

import typer

from evoserve.cli.exits import ExitCode
from evoserve.cli.reports import print_front, print_job
from evoserve.display.progress import progress_display
from evoserve.display.terminal import console, print_json, print_line
from evoserve.errors import JobFailedError
from evoserve.models import Job, JobState
from evoserve.sdk import JobHandle

_FRONT_SAMPLE = 10


def follow(handle: JobHandle) -> Job:
    start = handle.get()
    if start.ended:
        return start
    with closing(handle.events()) as events, progress_display(console(stderr=True), transient=True) as show:
        news = dropwhile(lambda state: _precedes(state, start), (event.data for event in events))
        for state in chain([start], news):
            show(state)
    return handle.get()


def _precedes(state: JobState, now: JobState) -> bool:
    """The stream begins with the job's past, which is no news."""
    return state.evaluations < now.evaluations or (state.status == "queued" and now.status != "queued")


def report(handle: JobHandle, job: Job, as_json: bool) -> None:
    """Prints the job, and ends the command with an error if the job failed or was cancelled."""
    if as_json:
        print_json(job)
    else:
        print_job(job)
        if job.best and job.statistics and job.statistics.hypervolume is not None:
            print_line("")
            print_line("That design is the knee of the front. A sample of the front:")
            # The sample's own hypervolume would disagree with the one that progress has shown.
            whole = {"hypervolume": job.statistics.hypervolume}
            print_front(handle.front(_FRONT_SAMPLE).model_copy(update=whole), with_variables=False)
    if job.status == "failed":
        raise JobFailedError(job)
    if job.status == "cancelled":
        raise typer.Exit(ExitCode.JOB_CANCELLED)
