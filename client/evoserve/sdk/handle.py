"""What can be done with one job."""

import math
import time
from collections.abc import AsyncGenerator, Mapping
from typing import Any, Literal
from urllib.parse import quote

from evoserve.errors import InvalidRequestError, JobFailedError, WaitTimeoutError
from evoserve.models import (
    Evaluation,
    EvaluationPage,
    Event,
    FieldError,
    Front,
    History,
    Job,
    Statistics,
    StopRules,
)
from evoserve.sdk.connection import Call, Connection
from evoserve.sdk.events import follow
from evoserve.sdk.styles import Asynchronous, Blocking, Iteration, Operation

# Below the minute after which many proxies drop a silent request.
_LONGEST_POLL_SECONDS = 30.0


class JobOperations:
    def __init__(self, connection: Connection, job_id: str) -> None:
        if not job_id.strip(".") or not job_id.isprintable():
            raise InvalidRequestError.of([FieldError.at((), f"{job_id!r} is not a job's id")])
        self.id = job_id
        self._connection = connection
        self._path = f"/v1/jobs/{quote(job_id, safe='')}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id} at {self._connection.url}>"

    @Operation
    async def get(self) -> Job:
        """The job as it stands now."""
        return await self._connection.fetch(Job, Call("GET", self._path))

    @Operation
    async def result(self, timeout: float | None = None) -> Job:
        """Waits, also through pauses, until the job has succeeded or been cancelled.

        Raises:
            JobFailedError: The job failed.
            WaitTimeoutError: It has not ended after `timeout` seconds.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while True:
            wait = round(min(_LONGEST_POLL_SECONDS, max(0.0, deadline - time.monotonic())), 3)
            call = Call("GET", self._path, query={"wait": wait}, silence=wait)
            job = await self._connection.fetch(Job, call, deadline=deadline)
            if job.status == "failed":
                raise JobFailedError(job)
            if job.ended:
                return job
            if time.monotonic() >= deadline:
                raise WaitTimeoutError(job)

    @Iteration
    def events(self, after: str | None = None) -> AsyncGenerator[Event, None]:
        """The job's events until it ends, from the oldest one kept or from the one after the id `after`."""
        return follow(self._connection, self._path, after)

    @Operation
    async def cancel(self) -> Job:
        """Ends the job, and keeps what it has found."""
        return await self._connection.fetch(Job, Call("POST", f"{self._path}/cancel"))

    @Operation
    async def pause(self) -> Job:
        """Holds the job until `resume`."""
        return await self._connection.fetch(Job, Call("POST", f"{self._path}/pause"))

    @Operation
    async def resume(self, stop: StopRules | Mapping[str, Any] | None = None) -> Job:
        """Lets a paused job go on. `stop` replaces the stop rules, and can so extend an ended job."""
        body = None if stop is None else {"stop": stop}
        return await self._connection.fetch(Job, Call("POST", f"{self._path}/resume", body=body))

    @Operation
    async def delete(self) -> None:
        """Removes the job and its data."""
        await self._connection.send(Call("DELETE", self._path))

    @Operation
    async def front(self, limit: int | None = None) -> Front:
        """The Pareto front so far. `limit` picks the points that cover it best."""
        return await self._connection.fetch(Front, Call("GET", f"{self._path}/front", query={"limit": limit}))

    @Operation
    async def history(self) -> list[Statistics]:
        """Statistics by generation, thinned to a bounded size."""
        return (await self._connection.fetch(History, Call("GET", f"{self._path}/history"))).history

    @Iteration
    async def evaluations(self, *, page_size: int | None = None) -> AsyncGenerator[Evaluation, None]:
        """Every paid evaluation, or a sample of the cheap ones. Pages are fetched as they are needed."""
        cursor = None
        while True:
            call = Call("GET", f"{self._path}/evaluations", query={"limit": page_size, "cursor": cursor})
            page = await self._connection.fetch(EvaluationPage, call)
            for evaluation in page.evaluations:
                yield evaluation
            if not (cursor := page.next_cursor):
                return

    @Operation
    async def csv(self, table: Literal["front", "history", "evaluations"], limit: int | None = None) -> str:
        """One of the job's tables as CSV."""
        call = Call("GET", f"{self._path}/{table}", query={"format": "csv", "limit": limit})
        return (await self._connection.send(call)).text


class JobHandle(JobOperations, Blocking):
    """A job on a server. It holds only the id, so every answer is fresh."""


class AsyncJobHandle(JobOperations, Asynchronous):
    """A `JobHandle` for `await` and `async for`."""
