"""A job's paid evaluations that have left the pending queue with a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic_core import from_json

from evoserve.outcomes import Outcome
from evoserve_store.connection import Connection
from evoserve_store.keys import job_key
from evoserve_store.records import parse_time


@dataclass(frozen=True, slots=True)
class Finished:
    number: int
    design: dict[str, Any]
    outcome: Outcome
    cached: bool
    started_at: datetime
    finished_at: datetime


def _parse(number: int, design: bytes, result: bytes) -> Finished:
    fields = from_json(result)
    times = parse_time(fields["started_at"]), parse_time(fields["finished_at"])
    return Finished(number, from_json(design), Outcome(**fields["outcome"]), fields["cached"], *times)


class Evaluations:
    def __init__(self, connection: Connection) -> None:
        self._redis = connection.redis

    def among(self, job_id: str, numbers: Sequence[int]) -> list[Finished]:
        """Those of these numbers that have a result."""
        if not numbers:
            return []
        results, designs = (
            self._redis.hmget(job_key(job_id, part), [*numbers]) for part in ("results", "designs")
        )
        return [
            _parse(number, design, result)
            for number, design, result in zip(numbers, designs, results, strict=True)
            if design and result
        ]

    def page(self, job_id: str, start: int, limit: int) -> tuple[list[Finished], int | None]:
        """Those among `limit` numbers from `start`, and where the next page starts."""
        total = self._redis.hlen(job_key(job_id, "designs"))
        numbers = range(start, min(start + limit, total))
        return self.among(job_id, numbers), numbers.stop if numbers.stop < total else None

    def recent_failures(self, job_id: str) -> list[Finished]:
        """The last hundred."""
        numbers = self._redis.lrange(job_key(job_id, "failures"), 0, -1)
        return self.among(job_id, [*map(int, numbers)])
