"""The messages between the server and evaluators, by callback or by pull."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from evoserve.models.base import Count, Flag, Input, Name, Number, Output, invalid
from evoserve.models.job import ENDED, Status

LONGEST_WAIT_SECONDS = 300


class Assignment(Output):
    """One design to evaluate."""

    id: str
    """Unique across jobs, and the same however often the design is sent."""
    number: int | None = None
    """That of its evaluation. A retry keeps the number, and has an id of its own."""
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
    holder: Name | None = None
    """A name for this evaluator, so that no other can extend or release its leases by mistake."""
    resume: Flag = False
    """First return, and renew, what this holder already holds."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.resume and self.holder is None:
            raise invalid((("holder",), "`resume` needs the name under which the designs were leased"))
        return self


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
    holder: Name | None = None
    """The name under which they were leased. Those of another holder are left alone."""


class Heartbeat(Output):
    status: Status
    lost: list[str]
    """The ids that need no more work: they have a result, were never leased, or are another holder's."""


class Released(Output):
    status: Status
    lost: list[str] = []
    """The ids that were not this holder's to release."""


class OpenLease(Output):
    """A design that is out for evaluation."""

    id: str
    number: int
    variables: dict[str, Any]
    holder: str | None
    """Null if its evaluator gave no name."""
    leased_at: datetime
    age_seconds: float
    expires_in_seconds: float
    """Unless a heartbeat comes."""


class OpenLeases(Output):
    leases: list[OpenLease]
