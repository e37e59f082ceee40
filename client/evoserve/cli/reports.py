"""Jobs and their results, laid out for people."""

from collections.abc import Iterable, Mapping, Sequence

from rich.table import Table

from evoserve.cli.terminal import console, print_line, printable
from evoserve.models import Front, Job, Result
from evoserve.models.cache import CacheEntry, CacheSummary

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
    stage = "" if job.stage is None else f", stage {job.stage}"
    print_line(f"{counts}, {job.generation:,} generations{stage}, seed {job.seed}")
    if job.waiting:
        print_line(f"Waiting: {job.waiting}", "yellow")
    if job.best:
        _print_design(job.best)


def _print_design(design: Result) -> None:
    if not design.feasible:
        miss = shown(design.violation, 6)
        print_line(f"No feasible design was found. The nearest misses the constraints by {miss}.", "yellow")
    print_line("")
    _print_table(["variable", "value"], ([name, shown(value)] for name, value in design.variables.items()))
    print_line("")
    if design.samples:
        errors = design.standard_errors or {}
        rows = ([name, shown(mean), shown(errors.get(name), 3)] for name, mean in design.outputs.items())
        _print_table(["output", f"mean of {design.samples:,}", "standard error"], rows)
    else:
        _print_table(["output", "value"], ([name, shown(value)] for name, value in design.outputs.items()))


def _with_error(design: Result, output: str) -> str:
    error = (design.standard_errors or {}).get(output)
    return shown(design.outputs.get(output), 6) + ("" if error is None else f" +/- {shown(error, 3)}")


def print_front(front: Front, *, with_variables: bool = True) -> None:
    if not front.points:
        print_line("The front has no feasible design.")
        return
    outputs = list(dict.fromkeys(name for point in front.points for name in point.outputs))
    variables = list(dict.fromkeys(name for point in front.points for name in point.variables))
    if not with_variables:
        variables = []
    rows = (
        [_with_error(point, name) for name in outputs]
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


def print_cache(cache: CacheSummary) -> None:
    uses = f"{cache.hits:,} hits, {cache.misses:,} misses, {cache.evictions:,} evictions"
    print_line(f"{cache.entries:,} of at most {cache.limit:,} results; {uses}")
    if cache.evaluators:
        print_line("")
        rows = ([entry.id, f"{entry.entries:,}", _pairs(entry.evaluator)] for entry in cache.evaluators)
        _print_table(["id", "results", "evaluator"], rows, keep_first_whole=True)


def print_cache_entries(entries: Sequence[CacheEntry]) -> None:
    if not entries:
        print_line("No results.")
        return
    _print_table(["variables", "outputs"], ([_pairs(row.variables), _pairs(row.outputs)] for row in entries))


def _pairs(values: Mapping[str, object]) -> str:
    return " ".join(f"{name}={shown(value)}" for name, value in values.items() if value not in (None, {}))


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
