"""A job's stored evaluations: the paid ones, and the results and designs that users have brought."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic_core import from_json

from evoserve.models import Revision, Source
from evoserve.models.job import Origin
from evoserve.outcomes import Outcome
from evoserve_store.connection import Connection
from evoserve_store.keys import job_key
from evoserve_store.records import parse_time

_PAGE = 1000


@dataclass(frozen=True, slots=True)
class Finished:
    number: int
    design: dict[str, Any]
    outcome: Outcome
    cached: bool
    started_at: datetime | None
    finished_at: datetime | None
    source: Source | None = None

    @property
    def origin(self) -> Origin:
        origin: Origin = self.design.get("origin", "search")
        return origin


def _parse(number: int, design: bytes, result: bytes) -> Finished:
    fields = from_json(result)
    started, finished = (fields.get(name) for name in ("started_at", "finished_at"))
    return Finished(
        number,
        from_json(design),
        Outcome(**fields["outcome"]),
        fields["cached"],
        started and parse_time(started),
        finished and parse_time(finished),
        fields.get("source") and Source(**fields["source"]),
    )


class Evaluations:
    def __init__(self, connection: Connection) -> None:
        self._redis = connection.redis

    def _stored(self, job_id: str, numbers: Sequence[int]) -> Iterator[tuple[int, bytes, bytes | None]]:
        for start in range(0, len(numbers), _PAGE):
            some = [*numbers[start : start + _PAGE]]
            results, designs = (
                self._redis.hmget(job_key(job_id, part), some) for part in ("results", "designs")
            )
            yield from (row for row in zip(some, designs, results, strict=True) if row[1])

    def among(self, job_id: str, numbers: Sequence[int]) -> list[Finished]:
        """Those of these numbers that have a result."""
        return [_parse(n, design, result) for n, design, result in self._stored(job_id, numbers) if result]

    def rows(
        self, job_id: str, numbers: Sequence[int]
    ) -> Iterator[tuple[int, dict[str, Any], Outcome | None]]:
        """Those of these numbers that exist, each with its design and, unless it is open, its outcome."""
        for number, design, result in self._stored(job_id, numbers):
            yield number, from_json(design), Outcome(**from_json(result)["outcome"]) if result else None

    def page(self, job_id: str, start: int, limit: int) -> tuple[list[Finished], int | None]:
        """Those among `limit` numbers from `start`, and where the next page starts."""
        given = int(self._redis.hget(job_key(job_id), "given") or 0)
        total = self._redis.hlen(job_key(job_id, "designs")) - given
        numbers = range(start, min(start + limit, total))
        return self.among(job_id, numbers), numbers.stop if numbers.stop < total else None

    def recent_failures(self, job_id: str) -> list[Finished]:
        """The last hundred."""
        numbers = self._redis.lrange(job_key(job_id, "failures"), 0, 99)
        return self.among(job_id, [*map(int, numbers)])

    def added(self, job_id: str) -> list[dict[str, Any]]:
        """The `variables` of each design that a user wanted evaluated, and `after` how many others."""
        return [from_json(entry) for entry in self._redis.lrange(job_key(job_id, "added"), 0, -1)]

    def revisions(self, job_id: str, numbers: Sequence[int]) -> dict[int, list[Revision]]:
        """For those that have any."""
        if not (numbers and self._redis.exists(job_key(job_id, "revisions"))):
            return {}
        stored = self._redis.hmget(job_key(job_id, "revisions"), [*numbers])
        return {
            number: [self._revision(job_id, from_json(line)) for line in lines.split(b"\n")]
            for number, lines in zip(numbers, stored, strict=True)
            if lines
        }

    def _revision(self, job_id: str, fields: dict[str, Any]) -> Revision:
        change = self._redis.lindex(job_key(job_id, "changes"), fields["change"] - 1)
        return Revision(
            **fields["result"]["outcome"],
            source=fields["result"].get("source"),
            replaced_at=parse_time(fields["replaced_at"]),
            change=fields["change"],
            note=change and from_json(change)["note"],
        )

    def superseded(self, job_id: str) -> dict[str, str]:
        """By a design's key in the memory, the other job in which its result has been replaced."""
        stored = self._redis.hgetall(job_key(job_id, "superseded"))
        return {design.decode(): other.decode() for design, other in stored.items()}
