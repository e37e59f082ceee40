"""Everything that the SDK raises."""

from collections.abc import Sequence

from evoserve.models import FieldError, Job, ProblemDocument


class EvoserveError(Exception):
    """The base of all errors of the SDK."""


class SettingsError(EvoserveError, ValueError):
    """The URL or the API key cannot be used."""


class MissingExtraError(EvoserveError, ImportError):
    """An optional library is not installed."""


class UnreachableError(EvoserveError):
    """No answer came, and retries did not help."""


class UnexpectedAnswerError(EvoserveError):
    """Something answered, but not as an Evoserve server does."""


class ApiError(EvoserveError):
    """A request was refused."""

    def __init__(self, problem: ProblemDocument, retry_after: float | None = None) -> None:
        super().__init__(problem, retry_after)
        self.problem = problem
        self.status = problem.status
        self.errors = problem.errors
        self.retry_after = retry_after

    def __str__(self) -> str:
        return "; ".join(map(str, self.errors)) or self.problem.detail


class InvalidRequestError(ApiError):
    """400, 413 or 422. `errors` names each bad field."""

    @classmethod
    def of(cls, errors: Sequence[FieldError]) -> "InvalidRequestError":
        """For a fault that shows before the request is sent."""
        detail = "; ".join(map(str, errors))
        return cls(ProblemDocument(title="Invalid request", status=422, detail=detail, errors=list(errors)))


class AccessError(ApiError):
    """401 or 403: the API key is missing, wrong, or not allowed to do this."""


class UnauthorizedError(AccessError):
    """401: the server needs an API key, and none was given or it is unknown or revoked."""


class ForbiddenError(AccessError):
    """403: the key's scope does not allow this, or a server without keys was called by a foreign name."""


class NotFoundError(ApiError):
    """404: there is no such job, or it is not this key's to see."""


class ConflictError(ApiError):
    """409: the job's status does not allow this."""


class UnavailableError(ApiError):
    """429 or 5xx: the server cannot do it now. `retry_after` holds the seconds that it asked for."""


class QuotaError(UnavailableError):
    """429: the owner is past a quota, which the message names. The request was not carried out."""


class JobError(EvoserveError):
    """Waiting for a job gave no result. `job` is its last known state."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job


class JobFailedError(JobError):
    def __str__(self) -> str:
        return f"job {self.job.id} failed: {self.job.error}"


class WaitTimeoutError(JobError, TimeoutError):
    """The time to wait is over. The job itself goes on."""

    def __str__(self) -> str:
        if self.job.ended:
            return f"job {self.job.id} has ended, but does not show its latest edit yet"
        cause = f", and waits: {self.job.waiting}" if self.job.waiting else ""
        return f"job {self.job.id} is still {self.job.status}{cause}"
