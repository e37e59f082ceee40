"""The queue of paid evaluations, as its three consumers see it: callbacks, plugin processes and pull."""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

from pydantic_core import from_json

from evoserve.models import Status
from evoserve.outcomes import Outcome
from evoserve_store.connection import Connection, to_json
from evoserve_store.errors import NoSuchJobError
from evoserve_store.keys import job_key
from evoserve_store.records import Consumer

Blame = Literal["nobody", "evaluator", "batch", "design", "either"]
"""Why designs come back without results.

- nobody: their holder is leaving. They go out again at once.
- evaluator: it is down. The whole job waits, and no design is charged an attempt.
- batch: one of them spoilt the request. They go out again one by one.
- design: each is charged an attempt, and fails when its retries are used up.
- either: like `design`, but the job waits instead if so many fail in a row that an outage is likelier.
"""

Verdict = Literal["accepted", "late", "repeated", "unknown"]


def evaluation_id(job_id: str, number: int) -> str:
    """Unique across jobs, and the same on every retry."""
    return f"{job_id}-{number}"


def evaluation_number(job_id: str, text: str) -> int | None:
    prefix, _, number = text.rpartition("-")
    valid = prefix == job_id and number.isascii() and number.isdigit() and len(number) < 15
    return int(number) if valid else None


@dataclass(frozen=True, slots=True)
class Assignment:
    number: int
    design: dict[str, Any]
    attempts: int
    """How many have failed so far."""


@dataclass(frozen=True)
class Handout:
    """Evaluations that were leased together."""

    job_id: str
    holder: str
    status: Status
    assignments: list[Assignment]
    lease_seconds: float
    outages: int
    """How many requests in a row have found the evaluator down."""

    @property
    def numbers(self) -> list[int]:
        return [assignment.number for assignment in self.assignments]

    def work(self) -> dict[str, Any]:
        """The message that evaluators get."""
        evaluations = [{"id": evaluation_id(self.job_id, a.number), **a.design} for a in self.assignments]
        return {"job_id": self.job_id, "evaluations": evaluations}


class Pending:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def _run(self, script: str, job_id: str, **arguments: Any) -> Any:
        reply = self._connection.run(script, id=job_id, **arguments)
        if reply is None:
            raise NoSuchJobError(job_id)
        return reply

    def jobs_with_work(self, consumer: Consumer) -> list[str]:
        return [job_id.decode() for job_id in self._connection.run("with_work", consumer=consumer)]

    def lease(self, job_id: str, most: int) -> Handout:
        """Up to `most` evaluations."""
        return self._lease(job_id, most, 1, None)[0]

    def lease_batches(
        self, job_id: str, size: int, most: int, concurrency: int | None = None
    ) -> list[Handout]:
        """Up to `most` handouts of up to `size` evaluations, while fewer than `concurrency` are out."""
        return [handout for handout in self._lease(job_id, size, most, concurrency) if handout.assignments]

    def _lease(self, job_id: str, size: int, most: int, concurrency: int | None) -> list[Handout]:
        status, handouts, lease_ms, outages = self._run(
            "lease", job_id, most=size, handouts=most, holder=secrets.token_hex(6), concurrency=concurrency
        )
        return [
            Handout(
                job_id=job_id,
                holder=holder.decode(),
                status=status.decode(),
                assignments=[
                    Assignment(int(number), from_json(design), tries) for number, design, tries in leased
                ],
                lease_seconds=lease_ms / 1000,
                outages=outages,
            )
            for holder, leased in handouts or [(b"", [])]
        ]

    def heartbeat(
        self, job_id: str, numbers: Sequence[int], *, holder: str | None = None
    ) -> tuple[Status, list[int]]:
        """Extends leases. Returns the job's status, and the numbers whose leases are gone."""
        status, lost = self._run("heartbeat", job_id, numbers=[*map(str, numbers)], holder=holder)
        return status.decode(), [int(number) for number in lost]

    def defer(self, handout: Handout, numbers: Sequence[int], seconds: float) -> None:
        """The results will be posted later. Those that take longer than this count as failed attempts."""
        defer_ms = max(1, round(seconds * 1000))
        self._run(
            "heartbeat",
            handout.job_id,
            numbers=[*map(str, numbers)],
            holder=handout.holder,
            defer_ms=defer_ms,
        )

    def answer(self, job_id: str, results: Iterable[tuple[int, Outcome]]) -> tuple[Status, list[Verdict]]:
        """Safe to repeat: the first result for a number stands."""
        stored = [(str(number), to_json(outcome.to_json())) for number, outcome in results]
        status, verdicts = self._run("answer", job_id, results=stored)
        return status.decode(), [verdict.decode() for verdict in verdicts]

    def hand_back(
        self,
        job_id: str,
        numbers: Sequence[int],
        *,
        holder: str | None = None,
        blame: Blame = "nobody",
        message: str = "",
        delay: float = 0,
        pause: float = 0,
        least_doubt: float = 0,
    ) -> Status:
        """`message` is the design's error, or why the job waits.

        In seconds: `delay` until the next try, `pause` before any of the job's designs goes out, and
        `least_doubt` before a design fails with the blame `either`.
        """
        status = self._run(
            "hand_back",
            job_id,
            numbers=[*map(str, numbers)],
            holder=holder,
            blame=blame,
            message=Outcome.failure(message).error,
            delay_ms=round(delay * 1000),
            pause_ms=round(pause * 1000),
            least_doubt_ms=round(least_doubt * 1000),
        )
        return cast(Status, status.decode())

    def counts(self, job_id: str) -> tuple[int, int]:
        """How many evaluations are ready, and how many leased."""
        redis = self._connection.redis
        return redis.zcard(job_key(job_id, "ready")), redis.zcard(job_key(job_id, "leased"))
