"""The lines of a backup. Values are the store's own, as text, so that no number is rounded on the way."""

import base64
import json
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, field_validator, model_validator

from evoserve.models import JobState, StopRules
from evoserve.models.access import KeyInfo
from evoserve_store.keys import JOB_PARTS
from evoserve_store.records import parse_state

Kind = Literal["string", "hash", "set", "zset", "list", "stream"]
JobId = Annotated[str, Field(pattern=r"^[0-9A-Za-z]+$")]
PartName = Annotated[str, Field(pattern=rf"^(:({'|'.join(JOB_PARTS)})|\.[0-9]+(:checkpoint|:record)?)$")]
"""What follows the job's id in the name of a key."""

_COUNTERS = ("token", "needed", "previewed", "elapsed_ms", "max_ms")


def as_text(stored: bytes) -> str:
    return stored.decode(errors="surrogateescape")


def as_stored(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


class _Line(BaseModel):
    model_config = ConfigDict(extra="forbid")


class ApiKeyRecord(_Line):
    record: Literal["api_key"] = "api_key"
    digest: str
    info: str

    @field_validator("info")
    @classmethod
    def _is_readable(cls, info: str) -> str:
        KeyInfo.model_validate_json(info)
        return info


class PartRecord(_Line):
    """Some of the contents of one of a job's keys."""

    record: Literal["part"] = "part"
    job: JobId
    name: PartName
    kind: Kind
    rows: list[Annotated[list[str], Field(min_length=1)]]
    """The arguments of the commands that write it. A string is in base64."""

    @classmethod
    def of(cls, job: str, name: str, kind: Kind, rows: list[list[bytes]]) -> Self:
        texts = [[as_text(base64.b64encode(v) if kind == "string" else v) for v in row] for row in rows]
        return cls(job=job, name=name, kind=kind, rows=texts)

    def values(self) -> list[bytes]:
        decode = base64.b64decode if self.kind == "string" else as_stored
        return [decode(value) for row in self.rows for value in row]


class JobRecord(_Line):
    """Follows the job's parts, and completes it."""

    record: Literal["job"] = "job"
    id: JobId
    taken_at: int
    """On the clock of the store that it came from, in milliseconds."""
    fields: dict[str, str]
    sizes: dict[PartName, int]

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        try:
            state = JobState(**parse_state({k.encode(): as_stored(v) for k, v in self.fields.items()}))
            StopRules.model_validate_json(self.fields["stop"])
            for name in ("definition", "public", "needs", "scopes", *_COUNTERS):
                json.loads(self.fields[name])
        except (KeyError, TypeError) as error:
            raise ValueError(f"the job lacks a field or has a bad one: {error}") from None
        if state.id != self.id or not {"owner", "consumer"} <= self.fields.keys():
            raise ValueError("the job has another's id, or no owner")
        return self


class CacheRecord(_Line):
    """Some of an owner's shared cache."""

    record: Literal["cache"] = "cache"
    owner: str
    entries: list[tuple[str, str, FiniteFloat]]
    """Name, value and the time of last use."""
    evaluators: dict[str, str]
    statistics: dict[str, int]

    @model_validator(mode="after")
    def _describes_its_scopes(self) -> Self:
        if any(name.partition(":")[0] not in self.evaluators for name, _, _ in self.entries):
            raise ValueError("a cached result has no evaluator")
        return self


Record = Annotated[ApiKeyRecord | PartRecord | JobRecord | CacheRecord, Field(discriminator="record")]
