"""A job's charts, drawn with matplotlib. Names are set with `parse_math` off, so that a `$` stays text."""

from collections.abc import Sequence

from evoserve.extras import from_extra
from evoserve.models import Front, Importance, Job, Statistics
from evoserve.models.base import suggestion

with from_extra("plot", "matplotlib"):
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.ticker import PercentFormatter

_MOST_BARS = 20


def convergence(job: Job, history: Sequence[Statistics], log: bool, ax: Axes | None) -> Axes:
    goals = _goals(job)
    if any(row.hypervolume is not None for row in history):
        measure, lines = "hypervolume", {"hypervolume": "front"}
    elif any(row.best is not None for row in history):
        measure = "weighted sum" if len(goals) > 1 else next(iter(goals.values()))
        lines = {"best": "best so far", "mean": "population's mean"}
    else:
        measure, lines = "constraint violation", {"violation": "least so far"}
    ax = _axes(ax, job, "evaluations", measure)
    for field, label in lines.items():
        rows = [row for row in history if getattr(row, field) is not None]
        ax.plot(
            [row.evaluations for row in rows],
            [getattr(row, field) for row in rows],
            drawstyle="steps-post",
            marker="." if len(rows) == 1 else "",
            alpha=0.5 if field == "mean" else 1,
            label=label,
        )
    if log:
        ax.set_yscale("log")
    ax.legend()
    return ax


def front(job: Job, found: Front, x: str | None, y: str | None, ax: Axes | None) -> Axes:
    goals = _goals(job)
    if len(goals) < 2:
        raise ValueError(f"job {job.id} has one objective, and so no front; try plot_convergence")
    x = _objective(job, x or next(name for name in goals if name != y))
    y = _objective(job, y or next(name for name in goals if name != x))
    ax = _axes(ax, job, goals[x], goals[y])
    outputs = [point.outputs for point in found.points]
    ax.scatter([point[x] for point in outputs], [point[y] for point in outputs], s=16, label="front")
    if job.best and job.best.feasible:
        ax.scatter(job.best.outputs[x], job.best.outputs[y], s=180, marker="*", label="knee")
    ax.legend()
    return ax


def importance(job: Job, importances: Sequence[Importance], objective: str | None, ax: Axes | None) -> Axes:
    objective = _objective(job, objective or next(iter(_goals(job))))
    shares = next((entry.shares for entry in importances if entry.objective == objective), None)
    if not shares:
        raise ValueError(f"the results of job {job.id} do not yet show which variables matter")
    names = list(shares)[:_MOST_BARS]
    ax = _axes(ax, job, f"share of the effect on {objective}", "")
    ax.barh(range(len(names)), [shares[name] for name in names])
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.yaxis.set_inverted(True)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _goals(job: Job) -> dict[str, str]:
    """An axis label for each objective."""
    return {entry["name"]: f"{entry['name']} ({entry['goal']})" for entry in job.definition["objectives"]}


def _objective(job: Job, name: str) -> str:
    if name not in (goals := _goals(job)):
        raise ValueError(f"unknown objective '{name}'{suggestion(name, goals)}")
    return name


def _axes(ax: Axes | None, job: Job, x_label: str, y_label: str) -> Axes:
    if ax is None:
        _, ax = pyplot.subplots(layout="constrained")
    ax.set_title(job.name or f"job {job.id}", parse_math=False)
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    return ax
