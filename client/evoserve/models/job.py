"""A job as the server reports it."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from evoserve.models.base import Output

Status = Literal["queued", "running", "paused", "succeeded", "failed", "cancelled"]
StopReason = Literal[
    "max_evaluations", "max_generations", "max_seconds", "target", "stalled", "converged", "space_exhausted"
]
ENDED: frozenset[Status] = frozenset({"succeeded", "failed", "cancelled"})

_IF_ANY = Field(exclude_if=lambda value: value is None)


class Result(Output):
    """A design and what it gave. Outputs keep the user's own sign."""

    variables: dict[str, Any]
    outputs: dict[str, Any]
    feasible: bool
    violation: float | None
    """By how much the constraints are missed, summed. Null for a failed evaluation."""
    samples: Annotated[int | None, _IF_ANY] = None
    """For the answer of a noisy job: its outputs are the means of this many fresh measurements."""
    standard_errors: Annotated[dict[str, Any] | None, _IF_ANY] = None
    """Of those means, by output."""


class Evaluation(Result):
    """A result with its place in the job."""

    number: int
    """Counts the job's evaluations from 0, in the order in which the search asked for them."""
    stage: Annotated[int | None, _IF_ANY] = None
    error: str | None = None
    cached: bool = False
    """The shared cache answered, so nothing was paid."""
    started_at: datetime | None = None
    finished_at: datetime | None = None

    def result(self) -> Result:
        return Result.model_construct(**{name: getattr(self, name) for name in Result.model_fields})


class Statistics(Output):
    """The search after one generation. Values keep the objective's own sign, and are null where undefined."""

    generation: int
    evaluations: int
    best: float | None = None
    """The objective of the best feasible design so far."""
    mean: float | None = None
    spread: float | None = None
    """The standard deviation of the objective in the population."""
    violation: float | None = None
    """The least violation so far."""
    diversity: float | None = None
    """From 0, when all members are alike, to about 1 for a random population."""
    hypervolume: float | None = None
    online: float | None = None
    """De Jong's on-line performance: the average of `mean` over the generations so far."""
    offline: float | None = None
    """De Jong's off-line performance: the average of `best` over the generations so far."""
    fixation: float | None = None
    """The share of the genes in which all members have the same value."""
    max_frequency: float | None = None
    """Brindle's average maximum frequency: the share of members that have a gene's commonest value."""


class JobState(Output):
    """Where a job stands."""

    id: str
    name: str | None = None
    tags: list[str] = []
    status: Status
    stop_reason: StopReason | None = None
    error: str | None = None
    waiting: str | None = None
    """Why a running job is not moving, if it is not."""
    seed: int
    algorithm: str | None = None
    """The algorithm at work now."""
    stage: int | None = None
    """The fidelity stage, counting from 0, in a job that has stages."""
    generation: int = 0
    evaluations: int = 0
    """What counts against the budget: `objective_calls` plus `cache_hits`."""
    objective_calls: int = 0
    cache_hits: int = 0
    failed_evaluations: int = 0
    pending_evaluations: int = 0
    progress: float = 0.0
    """The share, from 0 to 1, of the nearest limit that is used."""
    best: Result | None = None
    """For a Pareto job, the knee of the front."""
    statistics: Statistics | None = None
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None

    @property
    def ended(self) -> bool:
        return self.status in ENDED


class Job(JobState):
    definition: dict[str, Any]
    """With defaults filled in and secrets redacted."""


class JobPage(Output):
    jobs: list[Job]
    next_cursor: str | None = None


class EventData(JobState):
    """Every event carries the job's whole state, so the newest one is all that a watcher needs."""

    gap: bool = False
    """Events before this one are no longer kept, and were skipped."""


class Event(Output):
    """One server-sent event."""

    id: str
    type: Literal["progress", "status"]
    data: EventData


class Front(Output):
    """The feasible designs that no other design dominates."""

    points: list[Result]
    hypervolume: float | None = None
    """Of the points returned, against the reference point."""
    reference_point: list[float] | None = None
    """One value for each objective, in its own sign. Fixed once it is set."""


class History(Output):
    history: list[Statistics]


class EvaluationPage(Output):
    evaluations: list[Evaluation]
    next_cursor: str | None = None
