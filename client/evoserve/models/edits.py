"""Edits of a study, and their log."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from evoserve.models.base import IN_PARTS, Input, Json, Output, invalid
from evoserve.models.definition import (
    ChosenAlgorithm,
    Constants,
    Constraints,
    InitialDesign,
    JobName,
    Parallelism,
    SomeObjectives,
    Tags,
    Variables,
)
from evoserve.models.job import IF_ANY

Note = Annotated[str, Field(max_length=2000)]
ChangeKind = Literal["correction", "retry", "designs", "definition"]


class Correction(Input):
    """What an evaluation should have given: either outputs or an error."""

    outputs: dict[str, Json] | None = None
    """All of them: they replace the old ones, and are not merged with those."""
    error: Annotated[str, Field(min_length=1)] | None = None
    note: Note | None = None
    """Why, for the log."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.outputs is None) == (self.error is None):
            raise invalid((("outputs",), "give either `outputs` or an `error`"))
        return self


class Retry(Input):
    """The body of a request to evaluate a design again."""

    note: Note | None = None
    """Why, for the log."""


class NewDesigns(Input):
    """Designs to add to a job. One with outputs is known and free; one without is evaluated next."""

    designs: Annotated[list[InitialDesign], Field(min_length=1), IN_PARTS]
    note: Note | None = None
    """Why, for the log."""


class JobPatch(Input):
    """Each field that is present replaces the job's own. Null puts back its default."""

    name: JobName | None = None
    tags: Tags | None = None
    variables: Variables | None = None
    """They keep their names, types and sizes. Bounds, steps and choices may change."""
    objectives: SomeObjectives | None = None
    constraints: Constraints | None = None
    constants: Constants | None = None
    algorithm: ChosenAlgorithm | None = None
    parallelism: Parallelism | None = None


class Change(Output):
    """One edit."""

    number: int
    """Counts the job's edits from 1."""
    kind: ChangeKind
    at: datetime
    by: str
    """The owner of the key that made it."""
    key_id: str | None = None
    """Null on a server without keys."""
    key_label: str | None = None
    evaluations: int
    """How many the job had made by then."""
    summary: str
    """What was done, in a sentence."""
    note: str | None = None
    evaluation: Annotated[int | None, IF_ANY] = None
    """The number of the one that was corrected or retried."""
    before: Annotated[dict[str, Any] | None, IF_ANY] = None
    """The result, or the fields of the definition, that the edit replaced."""
    after: Annotated[dict[str, Any] | None, IF_ANY] = None
    given: Annotated[list[int] | None, IF_ANY] = None
    """The numbers of the results that were added."""
    added: Annotated[list[dict[str, Any]] | None, IF_ANY] = None
    """The designs that were added to be evaluated."""
    warnings: list[str] = []


class Changes(Output):
    changes: list[Change]
    """Oldest first."""
