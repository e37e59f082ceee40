"""The messages between the server and evaluators, by callback or by pull."""

from typing import Annotated, Any

from pydantic import Field

from evoserve.models.base import Count, Input, Number, Output
from evoserve.models.job import ENDED, Status

LONGEST_WAIT_SECONDS = 300


class Assignment(Output):
    """One design to evaluate."""

    id: str
    """Unique across jobs, and the same however often the design is sent."""
    variables: dict[str, Any]
    params: dict[str, Any] = {}
    """The evaluator's params, if the job has any."""


class Work(Output):
    job_id: str
    evaluations: list[Assignment]


class Rejection(Output):
    index: int
    """The entry's position in `results`."""
    message: str


class Receipt(Output):
    status: Status
    accepted: int
    late: int = 0
    """Results for designs that the search had already written off as timed out. They go into the cache."""
    repeated: int
    """Results for ids that already had one. The first stands."""
    rejected: list[Rejection]


class LeaseRequest(Input):
    max: Annotated[Count, Field(le=10_000)] = 1
    wait: Annotated[Number, Field(ge=0, le=LONGEST_WAIT_SECONDS)] = 0
    """How many seconds to hold the answer while there is no work."""
    results: list[Any] = []
    """Stored first, as by `/results`. An evaluator then needs one request a round instead of two."""


class Leased(Work):
    status: Status
    lease_seconds: float
    """Send a result or a heartbeat within this time, or the designs go to another evaluator."""
    receipt: Receipt | None = None
    """For the results that came with the request."""

    @property
    def ended(self) -> bool:
        return self.status in ENDED


class Ids(Input):
    ids: Annotated[list[str], Field(max_length=10_000)]


class Heartbeat(Output):
    status: Status
    lost: list[str]
    """The ids that need no more work: they have a result, or were never leased."""


class Released(Output):
    status: Status
