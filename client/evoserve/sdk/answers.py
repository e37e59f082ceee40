"""Reads responses: a model from a good one, a typed error from a bad one."""

import time
from email.utils import mktime_tz, parsedate_tz
from typing import TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from evoserve import errors
from evoserve.models import ProblemDocument
from evoserve.models.problem import field_errors

Model = TypeVar("Model", bound=BaseModel)

_ERRORS: dict[int, type[errors.ApiError]] = {
    400: errors.InvalidRequestError,
    401: errors.UnauthorizedError,
    403: errors.ForbiddenError,
    404: errors.NotFoundError,
    409: errors.ConflictError,
    413: errors.InvalidRequestError,
    422: errors.InvalidRequestError,
    429: errors.QuotaError,
}


def parse(model: type[Model], body: bytes) -> Model:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        cause = field_errors(error)[0]
        raise errors.UnexpectedAnswerError(f"the answer is not an Evoserve server's ({cause})") from error


def refusal(response: httpx.Response) -> errors.ApiError:
    status = response.status_code
    try:
        problem = ProblemDocument.model_validate_json(response.content)
    except ValidationError:
        # A proxy answered, or another program that has the port.
        url = response.url.copy_with(userinfo=b"", query=None)
        detail = f"{url} answered {status} {response.reason_phrase}"
        if response.has_redirect_location:
            detail += f", and points to {response.headers['Location']}"
        problem = ProblemDocument(title=response.reason_phrase, status=status, detail=detail)
    kind = errors.UnavailableError if response.is_server_error else _ERRORS.get(status, errors.ApiError)
    return kind(problem, _retry_after(response.headers.get("Retry-After", "")))


def _retry_after(header: str) -> float | None:
    if header.isdecimal():
        return float(header)
    moment = parsedate_tz(header)
    return max(0.0, mktime_tz(moment) - time.time()) if moment else None
