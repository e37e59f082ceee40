"""`evoserve evaluate`: any program as a job's simulation."""

import itertools
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from typer import Context, Exit, Option
from typer.core import TyperCommand

from evoserve.cli.exits import BadInputError, ExitCode
from evoserve.cli.interrupts import interruptible
from evoserve.cli.options import ApiKey, AsJson, DataDir, JobId, Url, connect
from evoserve.cli.outcome import report
from evoserve.display.progress import polling, progress_display
from evoserve.display.terminal import console, print_json, printable, tell
from evoserve.errors import EvoserveError
from evoserve.models import Job
from evoserve.models.work import Assignment
from evoserve.outcomes import Outcome
from evoserve.programs import Program, Setup
from evoserve.sdk import JobHandle

_FAILURES_SHOWN = 5


def _option(name: str, metavar: str, summary: str) -> Any:
    variable = "EVOSERVE_" + name.upper().replace("-", "_")
    return Option(f"--{name}", envvar=variable, metavar=metavar, help=summary, rich_help_panel="The command")


Templates = Annotated[list[Path] | None, _option("template", "FILE", "An input file to fill in. Repeatable.")]
Copies = Annotated[list[Path] | None, _option("copy", "PATH", "A file or folder to copy in. Repeatable.")]
Output = Annotated[Path | None, _option("output", "FILE", "Read the outputs here, not on standard output.")]
Timeout = Annotated[float | None, _option("timeout", "SECONDS", "Fail a design that takes longer.")]
Keep = Annotated[Path | None, _option("keep", "DIR", "Keep each design's folder in here.")]
KeepFailed = Annotated[
    Path | None, _option("keep-failed", "DIR", "Keep the folders of failed designs in here.")
]


class TakesCommand(TyperCommand):
    """Sets all that follows `--` apart, as the context's `obj`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.obj = args[end + 1 :]
        return super().parse_args(ctx, args[:end])

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


def evaluate(
    context: Context,
    job: JobId,
    workers: Annotated[int, Option(envvar="EVOSERVE_WORKERS", min=1, help="How many to run at once.")] = 1,
    templates: Templates = None,
    copies: Copies = None,
    output: Output = None,
    timeout: Timeout = None,
    keep: Keep = None,
    keep_failed: KeepFailed = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Run the command after -- for each design of an external job, until the job ends.

    It runs in a fresh folder, and gets the design as JSON on standard input and in {name} placeholders.
    It prints a JSON object, a number, or lines such as `mass = 3.2`.
    """
    if not context.obj:
        raise BadInputError(f"name the program after --, as in: evoserve evaluate {job} -- ./simulate")
    setup = Setup(context.obj, templates or (), copies or (), output, timeout, keep, keep_failed)
    with interruptible(), connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        program = Program(setup, handle.get().definition)
        tell(f"Evaluating job {job}. Ctrl-C hands its designs back.")
        try:
            ended = work_on(handle, program, workers)
        except KeyboardInterrupt:
            tell(f"Job {job} keeps its results, and waits for an evaluator.")
            if as_json:
                with suppress(EvoserveError), connect(url, api_key, data_dir, hasty=True) as hasty:
                    print_json(hasty.job(job).get().model_dump(mode="json"))
            raise Exit(ExitCode.INTERRUPTED) from None
        report(handle, ended, as_json)


def work_on(handle: JobHandle, program: Program, workers: int) -> Job:
    """Evaluates until the job ends, and shows its progress and the first failures."""
    screen, failures = console(stderr=True), itertools.count(1)

    def show_failure(_: Assignment, outcome: Outcome) -> None:
        if outcome.error and (count := next(failures)) <= _FAILURES_SHOWN:
            _print_failure(screen, outcome.error, is_last=count == _FAILURES_SHOWN)

    with progress_display(screen, transient=True) as show, polling(handle.get, show):
        return handle.evaluate(program, workers=workers, on_result=show_failure)


def _print_failure(screen: Console, error: str, *, is_last: bool) -> None:
    lines = f"A design failed: {error}".split("\n")
    screen.print("\n  ".join(map(printable, lines)), style="yellow", soft_wrap=True)
    if is_last:
        screen.print("Further failures are only counted.", style="yellow")
