"""Shows a job while it runs: a live bar on a terminal, and occasional lines in a log."""

import math
import time
from collections.abc import Callable, Iterable

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from evoserve.cli.reports import shown
from evoserve.cli.terminal import printable
from evoserve.models import JobState

_SECONDS_BETWEEN_LINES = 5.0


def summary(job: JobState) -> str:
    parts = [f"{job.status} {job.progress:.0%}", f"{job.evaluations:,} evaluations"]
    if job.stage is not None:
        parts.append(f"stage {job.stage}")
    if job.failed_evaluations:
        parts.append(f"{job.failed_evaluations:,} failed")
    if statistics := job.statistics:
        if statistics.hypervolume is not None:
            parts.append(f"hypervolume {shown(statistics.hypervolume, 6)}")
        elif statistics.best is not None:
            parts.append(f"best {shown(statistics.best, 6)}")
        elif statistics.violation:
            parts.append(f"least violation {shown(statistics.violation, 6)}")
    if job.waiting:
        parts.append(f"waiting: {job.waiting}")
    return printable(", ".join(parts))


def show_progress(
    states: Iterable[JobState], console: Console, clock: Callable[[], float] = time.monotonic
) -> None:
    if console.is_interactive:
        _show_bar(states, console)
    else:
        _show_lines(states, console, clock)


def _show_bar(states: Iterable[JobState], console: Console) -> None:
    with Live(console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as live:
        for job in states:
            live.update(Group(Text(summary(job)), ProgressBar(total=1.0, completed=job.progress, width=60)))


def _show_lines(states: Iterable[JobState], console: Console, clock: Callable[[], float]) -> None:
    last_situation, last_time = None, -math.inf
    for job in states:
        situation, now = (job.status, job.stage, job.waiting), clock()
        if situation != last_situation or now - last_time >= _SECONDS_BETWEEN_LINES:
            console.print(Text(summary(job)), soft_wrap=True)
            last_situation, last_time = situation, now
