"""Correcting a study's results, adding to it, and changing its problem."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from fastapi import Header, Path

from evoserve.models import Change, Changes, Correction, Evaluation, Job, JobPatch, NewDesigns, Retry
from evoserve_engine.identity import design_key
from evoserve_service.api.context import Caller, Context, JobId, Shared
from evoserve_service.api.gate import Need
from evoserve_service.api.guard import guarded_router, needs
from evoserve_service.api.visits import Visit
from evoserve_service.editing import definition, results
from evoserve_service.findings import Findings
from evoserve_store.edits import Editor, OutdatedEditError
from evoserve_store.jobs import Idempotency

router = guarded_router("Edits", "/v1/jobs/{id}")
logger = logging.getLogger(__name__)

T = TypeVar("T")
Number = Annotated[int, Path(ge=-(2**53), le=2**53, description="Negative for a given result.")]
IdempotencyKey = Annotated[
    str | None, Header(min_length=1, max_length=200, description="Sent again with it, the edit is made once.")
]
_TRIES = 5


def _edit(
    shared: Context, caller: Visit, job_id: str, apply: Callable[[Findings, Editor], T], **details: Any
) -> T:
    """An edit is checked against the definition, and so is checked again if that changes meanwhile."""

    def attempt() -> T:
        findings, who = Findings(shared.store, job_id), caller.admission
        answer = apply(
            findings, Editor(job_id, findings.saved.version, who.owner, who.key_id, who.key_label, **details)
        )
        logger.info("edited", extra={"job_id": job_id})
        return answer

    for _ in range(_TRIES - 1):
        with suppress(OutdatedEditError):
            return attempt()
    return attempt()


def _logged_edit(
    shared: Context,
    caller: Visit,
    job_id: str,
    apply: Callable[[Findings, Editor], int | None],
    key: str | None,
    request: dict[str, Any],
) -> Change:
    once = Idempotency(key, design_key(request)) if key else None
    # A repeated request is not checked again: the first may have used up a limit.
    number = once and shared.store.edits.made_with(job_id, once)
    number = number or _edit(shared, caller, job_id, apply, note=request["note"], request=once)
    assert number is not None
    return shared.store.edits.log(job_id, number, number)[0]


@router.put("/evaluations/{number}")
@needs(Need.EVALUATE)
def correct(shared: Shared, caller: Caller, job_id: JobId, number: Number, body: Correction) -> Evaluation:
    """Replaces a result, in the job and in the shared cache. What it replaced is kept in `revisions`."""

    def apply(findings: Findings, editor: Editor) -> Evaluation:
        results.correct(shared.store, findings, editor, number, body)
        return results.evaluation_of(findings, number)

    return _edit(shared, caller, job_id, apply, note=body.note)


@router.post("/evaluations/{number}/retry")
@needs(Need.CHANGE)
def retry(
    shared: Shared,
    caller: Caller,
    job_id: JobId,
    number: Number,
    body: Retry | None = None,
    idempotency_key: IdempotencyKey = None,
) -> Change:
    """Evaluates this design again, past the cache and outside the budget. The new result replaces the old.

    A job that has succeeded or failed runs again for it.
    """

    def apply(findings: Findings, editor: Editor) -> int | None:
        return results.retry(shared.store, findings, editor, number)

    request = {"retry": number, "note": body and body.note}
    return _logged_edit(shared, caller, job_id, apply, idempotency_key, request)


@router.post("/designs")
@needs(Need.CHANGE)
def add_designs(
    shared: Shared, caller: Caller, job_id: JobId, body: NewDesigns, idempotency_key: IdempotencyKey = None
) -> Change:
    """A design without outputs is evaluated next, within the budget. One with outputs is free."""

    def apply(findings: Findings, editor: Editor) -> int | None:
        return results.add_designs(shared.store, findings, editor, body.designs, shared.settings)

    return _logged_edit(shared, caller, job_id, apply, idempotency_key, body.model_dump(mode="json"))


@router.patch("")
@needs(Need.CHANGE)
def change_job(shared: Shared, caller: Caller, job_id: JobId, body: JobPatch) -> Job:
    """Replaces these fields of the definition. The job keeps its results, and goes on from them."""

    def apply(findings: Findings, editor: Editor) -> None:
        definition.redefine(shared.store, shared.planner, findings, editor, body)

    _edit(shared, caller, job_id, apply)
    return shared.store.jobs.get(caller.admission.owner, job_id)


@router.get("/changes")
@needs(Need.READ)
def changes(shared: Shared, job_id: JobId) -> Changes:
    """Every edit: what, when, by whom, and after how many evaluations."""
    return Changes(changes=shared.store.edits.log(job_id))
