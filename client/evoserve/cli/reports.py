"""Jobs and their results, laid out for people."""

from collections.abc import Iterable, Sequence

from rich.table import Table

from evoserve.cli.terminal import console, print_line, printable
from evoserve.models import Front, Job, Result

_STYLES = {"succeeded": "green", "failed": "red", "cancelled": "yellow", "paused": "yellow"}


def shown(value: object, digits: int | None = None) -> str:
    """Without `digits`, numbers are exact: a rounded design may break the constraint that it lies on."""
    match value:
        case None:
            return "-"
        case bool():
            return str(value).lower()
        case float() if digits:
            return f"{value:.{digits}g}"
        case list():
            return f"[{', '.join(shown(item, digits) for item in value)}]"
    return str(value)


def print_job(job: Job) -> None:
    name = f" ({job.name})" if job.name else ""
    reason = f": {job.stop_reason}" if job.stop_reason else ""
    print_line(f"Job {job.id}{name} {job.status}{reason}", style=_STYLES.get(job.status))
    counts = f"{job.evaluations:,} evaluations ({job.cache_hits:,} cached, {job.failed_evaluations:,} failed)"
    print_line(f"{counts}, {job.generation:,} generations, seed {job.seed}")
    if job.best:
        _print_design(job.best)


def _print_design(design: Result) -> None:
    if not design.feasible:
        miss = shown(design.violation, 6)
        print_line(f"No feasible design was found. The nearest misses the constraints by {miss}.", "yellow")
    for heading, values in (("variable", design.variables), ("output", design.outputs)):
        print_line("")
        _print_table([heading, "value"], ([name, shown(value)] for name, value in values.items()))


def print_front(front: Front, *, with_variables: bool = True) -> None:
    if not front.points:
        print_line("The front has no feasible design.")
        return
    outputs = list(dict.fromkeys(name for point in front.points for name in point.outputs))
    variables = list(dict.fromkeys(name for point in front.points for name in point.variables))
    if not with_variables:
        variables = []
    rows = (
        [shown(point.outputs.get(name), 6) for name in outputs]
        + [shown(point.variables.get(name), 6) for name in variables]
        for point in front.points
    )
    _print_table(outputs + variables, rows)
    if front.hypervolume is not None:
        print_line(f"Hypervolume {shown(front.hypervolume, 6)} against {shown(front.reference_point, 6)}")


def print_jobs(jobs: Sequence[Job]) -> None:
    if not jobs:
        print_line("No jobs.")
        return
    rows = (
        [
            job.id,
            job.status,
            f"{job.evaluations:,}",
            f"{job.created_at.astimezone():%Y-%m-%d %H:%M}",
            job.name or "",
        ]
        for job in jobs
    )
    _print_table(["id", "status", "evaluations", "created", "name"], rows, keep_first_whole=True)


def _print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, keep_first_whole: bool = False
) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(printable(heading), overflow="fold")
    table.columns[0].no_wrap = keep_first_whole
    for row in rows:
        table.add_row(*map(printable, row))
    console().print(table)
