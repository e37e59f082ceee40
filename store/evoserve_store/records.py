"""What the store keeps of a job, and how its stored fields become wire models."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic_core import from_json

from evoserve.models import InitialDesign, JobDefinition, Result, Statistics, StopRules
from evoserve.models.base import Output
from evoserve.outcomes import Outcome

Consumer = Literal["callback", "plugin", "external"]
CONSUMERS: tuple[Consumer, ...] = ("callback", "plugin", "external")


@dataclass(frozen=True)
class Plan:
    """A checked definition, with all that the store must know to run it without understanding it."""

    definition: JobDefinition
    needs: Mapping[str, bool]
    """The outputs that make a result usable, and for each whether it must be a single number."""
    consumer: Consumer | None = None
    """Who takes the job's evaluations from the pending queue. None if they are computed in the slice."""
    scopes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The parts of the shared cache that the job uses, each with a description of its evaluator."""
    lease_seconds: float = 0
    retries: int = 0
    """How often a design goes out again after it has failed."""
    handovers: int = 0
    """How often a design goes out again after its holder has vanished."""
    initial: list[InitialDesign] = field(default_factory=list)


class Report(Output):
    """What the search says of itself at each commit."""

    algorithm: str
    stage: int | None
    generation: int
    progress: float
    best: Result | None
    statistics: Statistics


@dataclass(frozen=True)
class Saved:
    """All that a job's search is rebuilt from."""

    owner: str
    definition: JobDefinition
    """As submitted."""
    stop: StopRules
    """As they are now."""
    paid: bool
    checkpoint: bytes | None
    initial: list[InitialDesign]
    """Empty once there is a checkpoint."""
    inbox: dict[int, Outcome]
    """Results that have arrived and that the search has not been told, by number."""
    island: int | None
    """Set if this is one island of the job. `stop` then ends its leg."""
    islands: list[bytes]
    """The checkpoints of the job's islands, if they run apart."""
    sailing: int
    """How many of those are on a leg."""


def pairs(flat: list[Any]) -> Iterable[tuple[Any, Any]]:
    return zip(flat[::2], flat[1::2], strict=True)


def parse_outcomes(stored: Iterable[bytes | None]) -> list[Outcome | None]:
    return [Outcome(**from_json(outcome)) if outcome else None for outcome in stored]


def parse_inbox(flat: list[bytes]) -> dict[int, Outcome]:
    return {int(number): Outcome(**from_json(stored)["outcome"]) for number, stored in pairs(flat)}


def parse_time(milliseconds: bytes | int) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)


def parse_state(stored: Mapping[bytes, bytes]) -> dict[str, Any]:
    """The fields of a `JobState`."""
    calls, hits = int(stored[b"calls"]), int(stored[b"hits"])
    state: dict[str, Any] = json.loads(stored[b"labels"]) | json.loads(stored.get(b"report", b"{}"))
    for name in (b"id", b"status", b"stop_reason", b"error", b"waiting"):
        if name in stored:
            state[name.decode()] = stored[name].decode()
    for name in (b"created_at", b"started_at", b"finished_at"):
        if name in stored:
            state[name.decode()] = parse_time(stored[name])
    return state | {
        "evaluations": calls + hits,
        "objective_calls": calls,
        "cache_hits": hits,
        "failed_evaluations": int(stored[b"failed"]),
        "pending_evaluations": int(stored[b"pending"]),
    }
