"""Jobs and their results, laid out for people."""

from collections.abc import Mapping, Sequence

from evoserve.display.terminal import print_line, print_table, shown
from evoserve.models import (
    Change,
    Evaluation,
    Front,
    Insights,
    JobState,
    Result,
    Revision,
    ServerState,
    Statistics,
)
from evoserve.models.cache import CacheEntry, CacheSummary
from evoserve.models.work import OpenLease

_STYLES = {"succeeded": "green", "failed": "red", "cancelled": "yellow", "paused": "yellow"}


def print_job(job: JobState) -> None:
    name = f" ({job.name})" if job.name else ""
    reason = f": {job.stop_reason}" if job.stop_reason else ""
    print_line(f"Job {job.id}{name} {job.status}{reason}", style=_STYLES.get(job.status))
    counts = f"{job.evaluations:,} evaluations ({job.cache_hits:,} cached, {job.failed_evaluations:,} failed)"
    stage = "" if job.stage is None else f", stage {job.stage}"
    print_line(f"{counts}, {job.generation:,} generations{stage}, seed {job.seed}")
    if job.waiting:
        print_line(f"Waiting: {job.waiting}", "yellow")
    for warning in job.warnings:
        print_line(f"Warning: {warning}", "yellow")
    if job.updating:
        print_line("The best design does not show the latest edit yet.", "yellow")
    if job.best:
        _print_design(job.best)
    elif job.ended and not job.error:
        print_line("It ended before any design had a result, so there is no best one.", "yellow")


def _print_design(design: Result) -> None:
    if not design.feasible:
        miss = shown(design.violation, 6)
        print_line(f"No feasible design was found. The nearest misses the constraints by {miss}.", "yellow")
    print_line("")
    print_table(["variable", "value"], ([name, shown(value)] for name, value in design.variables.items()))
    print_line("")
    if design.samples:
        errors = design.standard_errors or {}
        rows = ([name, shown(mean), shown(errors.get(name), 3)] for name, mean in design.outputs.items())
        print_table(["output", f"mean of {design.samples:,}", "standard error"], rows)
    else:
        print_table(["output", "value"], ([name, shown(value)] for name, value in design.outputs.items()))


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
    print_table(outputs + variables, rows)
    if front.hypervolume is not None:
        print_line(f"Hypervolume {shown(front.hypervolume, 6)} against {shown(front.reference_point, 6)}")


def print_history(history: Sequence[Statistics]) -> None:
    if not history:
        print_line("No generation has ended.")
        return
    rows = [row.model_dump(exclude_none=True) for row in history]
    columns = [name for name in Statistics.model_fields if any(name in row for row in rows)]
    print_table(columns, ([shown(row.get(name), 6) for name in columns] for row in rows))


def print_evaluations(evaluations: Sequence[Evaluation], *, more: bool) -> None:
    if not evaluations:
        print_line("No evaluations.")
        return
    rows = (
        [str(row.number), _state(row), row.error or _pairs(row.outputs, 6), _pairs(row.variables, 6)]
        for row in evaluations
    )
    print_table(["number", "state", "outputs", "variables"], rows, keep_first_whole=True)
    if more:
        print_line("There are more: use --limit, --csv or --json.")


def _state(evaluation: Evaluation) -> str:
    state = "failed" if evaluation.error else "feasible" if evaluation.feasible else "infeasible"
    marks = {
        state: evaluation.error or not evaluation.outside,
        "outside": evaluation.outside,
        evaluation.origin: evaluation.origin != "search",
        "cached": evaluation.cached,
        "corrected": evaluation.revisions,
        "superseded": evaluation.superseded_by,
    }
    return ", ".join(mark for mark, applies in marks.items() if applies)


def print_correction(evaluation: Evaluation, *, since: int) -> None:
    """`since` is how many edits the job had before."""

    def described(result: Evaluation | Revision) -> str:
        return f"failed: {result.error}" if result.error else _pairs(result.outputs)

    print_line(f"Evaluation {evaluation.number}: {_pairs(evaluation.variables)}")
    if evaluation.revisions and evaluation.revisions[-1].change > since:
        print_line(f"  was {described(evaluation.revisions[-1])}")
        print_line(f"  now {described(evaluation)}")
    else:
        print_line(f"  already {described(evaluation)}")


def print_changes(changes: Sequence[Change]) -> None:
    if not changes:
        print_line("No changes.")
        return
    rows = (
        [
            str(change.number),
            f"{change.at.astimezone():%Y-%m-%d %H:%M}",
            f"{change.by} ({change.key_label})" if change.key_label else change.by,
            f"{change.evaluations:,}",
            change.summary,
            change.note or "",
        ]
        for change in changes
    )
    print_table(["number", "when", "by", "evaluations", "what", "note"], rows, keep_first_whole=True)


def print_leases(leases: Sequence[OpenLease]) -> None:
    if not leases:
        print_line("No design is out for evaluation.")
        return
    rows = (
        [
            str(lease.number),
            shown(lease.holder),
            f"{lease.age_seconds:,.0f} s",
            f"{lease.expires_in_seconds:,.0f} s",
            _pairs(lease.variables, 6),
        ]
        for lease in leases
    )
    print_table(["number", "holder", "age", "expires in", "variables"], rows, keep_first_whole=True)


def print_insights(insights: Insights) -> None:
    print_line(f"From a sample of {len(insights.sample.numbers):,} evaluations.")
    if insights.waiting:
        print_line(f"Waiting: {insights.waiting}", "yellow")
    if insights.seconds_per_call is not None:
        saved = f"; the cache saved {insights.seconds_saved:,.1f} s" if insights.seconds_saved else ""
        print_line(f"An evaluation takes {shown(insights.seconds_per_call, 3)} s{saved}.")
    for importance in insights.importances:
        print_line("")
        print_line(f"One by one, the variables explain {importance.explained:.0%} of {importance.objective}.")
        print_table(
            ["variable", "share"], ([name, f"{part:.0%}"] for name, part in importance.shares.items())
        )
    if insights.margins:
        print_line("")
        rows = (
            [margin.name or margin.expression, shown(margin.slack, 6), "yes" if margin.satisfied else "no"]
            for margin in insights.margins
        )
        print_table(["constraint", "slack", "met"], rows)
    if insights.failures:
        print_line("")
        print_table(["failures", "message"], ([f"{row.count:,}", row.message] for row in insights.failures))


def print_server(url: str, state: ServerState) -> None:
    print_line(f"Evoserve {state.version} at {url}")
    counts = ", ".join(f"{count:,} {status}" for status, count in state.jobs.items() if count)
    print_line(f"Your jobs: {counts or 'none'}")
    wait = f", the first for {state.queue_wait_seconds:.1f} s" if state.queue_depth else ""
    print_line(f"Waiting for a search slot: {state.queue_depth:,}{wait}")
    print_line("")
    if state.workers:
        print_table(["worker", "slots"], ([worker.name, str(worker.slots)] for worker in state.workers))
    else:
        print_line("No worker is running, so no job can move.", "yellow")


def print_jobs(jobs: Sequence[JobState]) -> None:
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
    print_table(["id", "status", "evaluations", "created", "name"], rows, keep_first_whole=True)


def print_cache(cache: CacheSummary) -> None:
    uses = f"{cache.hits:,} hits, {cache.misses:,} misses, {cache.evictions:,} evictions"
    print_line(f"{cache.entries:,} of at most {cache.limit:,} results; {uses}")
    if cache.evaluators:
        print_line("")
        rows = ([entry.id, f"{entry.entries:,}", _pairs(entry.evaluator)] for entry in cache.evaluators)
        print_table(["id", "results", "evaluator"], rows, keep_first_whole=True)


def print_cache_entries(entries: Sequence[CacheEntry]) -> None:
    if not entries:
        print_line("No results.")
        return
    print_table(["variables", "outputs"], ([_pairs(row.variables), _pairs(row.outputs)] for row in entries))


def _pairs(values: Mapping[str, object], digits: int | None = None) -> str:
    return " ".join(
        f"{name}={shown(value, digits)}" for name, value in values.items() if value not in (None, {})
    )
