"""Correcting a job's results, adding to them, and changing its problem."""

import uuid
from collections.abc import Iterable, Mapping
from typing import Any, SupportsIndex

from evoserve.evaluating.functions import outputs_or_error
from evoserve.models import Change, Changes, Evaluation, InitialDesign, Job
from evoserve.sdk.answers import Model
from evoserve.sdk.connection import Call
from evoserve.sdk.findings import JobFindings, evaluation_number
from evoserve.sdk.styles import Operation

Design = InitialDesign | Mapping[str, Any]


class JobEdits(JobFindings):
    """`best`, the front and the history follow an edit within seconds. `result` waits for that."""

    @Operation
    async def correct(
        self,
        number: SupportsIndex,
        outputs: object = None,
        *,
        error: str | BaseException | None = None,
        note: str | None = None,
    ) -> Evaluation:
        """Replaces an evaluation's result, in the job and in the shared cache.

        Args:
            outputs: All of them, as a dict; or a number, which is the `cost`.
            error: Marks the evaluation as failed instead.
            note: Why, for the log.
        """
        body = outputs_or_error("correct", outputs, error).to_json() | {"note": note}
        return await self._send_once(Evaluation, "PUT", f"/evaluations/{evaluation_number(number)}", body)

    @Operation
    async def retry(self, number: SupportsIndex, *, note: str | None = None) -> Change:
        """Has this design evaluated again, past the cache and outside the budget."""
        return await self._send_once(
            Change, "POST", f"/evaluations/{evaluation_number(number)}/retry", {"note": note}
        )

    @Operation
    async def add_designs(self, designs: Iterable[Design], *, note: str | None = None) -> Change:
        """Adds designs, shaped as in `initial`. Those without outputs are evaluated next; others are free."""
        if isinstance(designs, Mapping | InitialDesign | str):
            raise TypeError("designs should be a list, such as [{'variables': {'x': 1}}]")
        return await self._send_once(Change, "POST", "/designs", {"designs": list(designs), "note": note})

    @Operation
    async def update(self, /, **fields: object) -> Job:
        """Replaces these fields of the definition, which are those of `JobPatch`. None resets a field."""
        return await self._send_once(Job, "PATCH", "", fields)

    @Operation
    async def changes(self) -> list[Change]:
        """Every edit, oldest first."""
        return (await self._connection.fetch(Changes, Call("GET", f"{self._path}/changes"))).changes

    async def _send_once(
        self, model: type[Model], method: str, route: str, body: Mapping[str, object]
    ) -> Model:
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        call = Call(method, self._path + route, headers=headers, body=body, idempotent=True)
        return await self._connection.fetch(model, call)
