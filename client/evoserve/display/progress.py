"""Shows a job while it runs: a live bar on a terminal or in a notebook, and occasional lines in a log."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from evoserve.display.terminal import printable, shown
from evoserve.errors import EvoserveError
from evoserve.models import JobState

POLL_SECONDS = 0.5
_SECONDS_BETWEEN_LINES = 5.0
_NOTEBOOK_BAR_WIDTH = 20

Show = Callable[[JobState], None]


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
    if job.updating:
        parts.append("applying an edit")
    if job.waiting:
        parts.append(f"waiting: {job.waiting}")
    return printable(", ".join(parts))


def progress_display(
    console: Console, *, transient: bool = False, clock: Callable[[], float] = time.monotonic
) -> AbstractContextManager[Show]:
    """Gives a function that shows a job's state. A transient bar makes room for a report at the end."""
    if console.is_jupyter:
        return _notebook_bar(console)
    return _terminal_bar(console, transient) if console.is_interactive else _log_lines(console, clock)


@contextmanager
def polling(fetch: Callable[[], JobState], show: Show) -> Iterator[None]:
    """Shows the job from another thread, while this one is busy with its designs."""
    done = threading.Event()

    def poll() -> None:
        while not done.is_set():
            with suppress(EvoserveError):  # the busy thread meets the same error, and reports it
                job = fetch()
                if not done.is_set():
                    show(job)
            done.wait(POLL_SECONDS)

    thread = threading.Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(POLL_SECONDS)


@contextmanager
def _terminal_bar(console: Console, transient: bool) -> Iterator[Show]:
    with Live(console=console, transient=transient, redirect_stdout=False, redirect_stderr=False) as live:
        yield lambda job: live.update(
            Group(Text(summary(job)), ProgressBar(total=1.0, completed=job.progress, width=60))
        )


@contextmanager
def _notebook_bar(console: Console) -> Iterator[Show]:
    """Rewrites one line, which every notebook can do. Rich's live display would need ipywidgets."""
    widest = 0

    def show(job: JobState) -> None:
        nonlocal widest
        bar = ("█" * round(job.progress * _NOTEBOOK_BAR_WIDTH)).ljust(_NOTEBOOK_BAR_WIDTH, "░")
        line = f"{bar} {summary(job)}".ljust(widest)
        widest = len(line)
        print(f"\r{line}", end="", file=console.file, flush=True)

    try:
        yield show
    finally:
        print(file=console.file)


@contextmanager
def _log_lines(console: Console, clock: Callable[[], float]) -> Iterator[Show]:
    last_situation, last_time = None, -math.inf

    def show(job: JobState) -> None:
        nonlocal last_situation, last_time
        situation, now = (job.status, job.stage, job.waiting), clock()
        if situation != last_situation or now - last_time >= _SECONDS_BETWEEN_LINES:
            console.print(Text(summary(job)), soft_wrap=True)
            last_situation, last_time = situation, now

    yield show
