"""The user's program after `--`, which `run` and `evaluate` both take."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from typer import BadParameter
from typer.core import TyperCommand

from evoserve.cli.exits import BadInputError
from evoserve.cli.options import option
from evoserve.display.progress import polling, progress_display
from evoserve.display.terminal import console, indented_lines, printable, tell
from evoserve.models import Job
from evoserve.models.work import Assignment
from evoserve.outcomes import Outcome
from evoserve.programs import Program, Setup
from evoserve.sdk import JobHandle
from evoserve.sdk.holders import check_holder

_FAILURES_SHOWN = 5
_MISSING_FILE = "No such file or directory"


_option = partial(option, rich_help_panel="The command")

Templates = Annotated[list[Path] | None, _option("--template FILE", "An input file to fill in. Repeatable.")]
Copies = Annotated[list[Path] | None, _option("--copy PATH", "A file or folder to copy in. Repeatable.")]
Output = Annotated[Path | None, _option("--output FILE", "Read the outputs here, not on standard output.")]
Timeout = Annotated[float | None, _option("--timeout SECONDS", "Fail a design that takes longer.")]
Keep = Annotated[Path | None, _option("--keep DIR", "Keep each design's folder in here.")]
KeepFailed = Annotated[
    Path | None, _option("--keep-failed DIR", "Keep the folders of failed designs in here.")
]


def _checked_holder(name: str | None) -> str | None:
    try:
        check_holder(name)
    except ValueError as error:
        raise BadParameter(str(error)) from None
    return name


Holder = Annotated[
    str | None,
    _option(
        "--holder NAME",
        "Lease under this name, and first take back what it still holds.",
        callback=_checked_holder,
    ),
]


class TakesCommand(TyperCommand):
    """Sets all that follows `--` apart, as the context's `obj`."""

    allow_extra_args = True  # to refuse them with advice

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.obj = args[end + 1 :]
        if extra := super().parse_args(ctx, args[:end]):
            raise BadInputError(f"unexpected argument '{extra[0]}'; a program to run goes after --")
        return []

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


def command_options(setup: Setup, workers: int | None, holder: str | None) -> list[str]:
    """The options with which a later command, in this folder, evaluates in the same way."""
    if not setup.command:
        return []
    options = [
        ("--workers", workers),
        ("--holder", holder),
        *(("--template", path) for path in setup.templates),
        *(("--copy", path) for path in setup.copies),
        ("--output", setup.output),
        ("--timeout", setup.timeout),
        ("--keep", setup.keep),
        ("--keep-failed", setup.keep_failed),
    ]
    return [*(word for name, value in options if value for word in (name, str(value))), "--", *setup.command]


def work_on(handle: JobHandle, program: Program, workers: int, holder: str | None) -> Job:
    """Evaluates until the job ends, and shows its progress and the first failures that differ."""
    screen = console(stderr=True)
    seen: set[str] = set()

    def show_failure(_: Assignment, outcome: Outcome) -> None:
        if outcome.error and outcome.error not in seen and len(seen) < _FAILURES_SHOWN:
            seen.add(outcome.error)
            _print_failure(screen, outcome.error, is_last=len(seen) == _FAILURES_SHOWN)

    with progress_display(screen, transient=True) as show, polling(handle.state, show):
        return handle.evaluate(program, workers=workers, on_result=show_failure, holder=holder)


def _print_failure(screen: Console, error: str, *, is_last: bool) -> None:
    lines = indented_lines(f"A design failed: {error}")
    screen.print("\n".join(map(printable, lines)), style="yellow", soft_wrap=True)
    if _MISSING_FILE in error:
        screen.print("Each design runs in a fresh folder; --copy PATH puts a file there.", style="yellow")
    if is_last:
        screen.print("Further failures are only counted.", style="yellow")


def warn_of_idle_workers(job: Job, workers: int) -> None:
    """For a job that exists, whose `parallelism` does not follow the workers."""
    parallelism = job.definition.get("parallelism")
    if workers > (parallelism or 1):
        setting = f"a `parallelism` of {parallelism}" if parallelism else "no `parallelism`"
        tell(f"The job has {setting}, so some of the {workers} workers may idle.")
