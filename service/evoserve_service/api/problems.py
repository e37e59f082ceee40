"""Every error leaves as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from evoserve.models import FieldError, ProblemDocument
from evoserve.models.problem import field_errors
from evoserve_engine.checkpoint import CheckpointError
from evoserve_store import ConflictError, NoSuchJobError, QuotaError, StoreError
from evoserve_store.errors import NoSuchEvaluationError

MEDIA_TYPE = "application/problem+json"
_MOST_ERRORS = 50

RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"description": description, "model": ProblemDocument}
    for status, description in (
        ("4XX", "The request is at fault. `errors` names each bad field."),
        (503, "The store is away. Try again after `Retry-After`."),
    )
}


def problem(
    status: int, detail: str, errors: Sequence[FieldError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    document = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=detail, errors=[*errors]
    )
    retry = {"Retry-After": "1"} if status in (429, 503) else {}
    return Response(document.model_dump_json(), status, retry | dict(headers or {}), MEDIA_TYPE)


def _invalid(errors: Sequence[FieldError]) -> Response:
    more = f" (and {len(errors) - 3} more)" if len(errors) > 3 else ""
    return problem(422, "; ".join(map(str, errors[:3])) + more, errors[:_MOST_ERRORS])


def _request_errors(error: RequestValidationError) -> list[FieldError]:
    return [
        FieldError.at(
            fault["loc"][1:],
            "a JSON body is required"
            if fault["loc"] == ("body",) and fault["type"] == "missing"
            else fault["msg"],
        )
        for fault in error.errors()
    ]


def _methods(request: Request) -> list[str]:
    """All that the path takes. The router names only those of the first route with this path."""
    return [
        method
        for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException(detail="Not Found" | "Method Not Allowed"):  # the router's own
            route = f"{request.method} {request.scope['path'][:100]}"
            allowed = ", ".join(_methods(request)) if error.status_code == 405 else ""
            advice = f"this path takes {allowed}" if allowed else "jobs are at /v1/jobs"
            detail = f"there is no route {route}; {advice}, and /docs lists every route"
            return problem(
                error.status_code, detail, headers={"Allow": allowed} if allowed else error.headers
            )
        case RequestValidationError():
            return _invalid(_request_errors(error))
        case ValidationError():
            return _invalid(field_errors(error))
        case HTTPException():
            return problem(error.status_code, error.detail, headers=error.headers)
        case NoSuchJobError() | NoSuchEvaluationError():
            return problem(404, str(error))
        case ConflictError() | CheckpointError():
            return problem(409, str(error))
        case QuotaError():
            return problem(429, str(error))
        case StoreError():
            return problem(503, str(error))
    return problem(500, "the server met an error of its own; its log has the details")


def _label_media_types(schema: dict[str, Any]) -> dict[str, Any]:
    """FastAPI files every response model under the route's own media type."""
    for path in schema["paths"].values():
        for operation in path.values():
            for status in map(str, RESPONSES):
                response = operation["responses"][status]
                response["content"] = {
                    MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}
                }
    return schema


def install(app: FastAPI) -> None:
    generate = app.openapi
    app.openapi = lambda: _label_media_types(generate())  # type: ignore[method-assign]
    expected = (
        RequestValidationError,
        ValidationError,
        HTTPException,
        StoreError,
        CheckpointError,
    )
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _answer)
