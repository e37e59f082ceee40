"""Turns a function into a callback endpoint: an ASGI application that needs no web framework."""

import asyncio
import hashlib
import json
from collections import deque
from collections.abc import Awaitable, Callable, MutableMapping
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import Any

from pydantic import ValidationError

from evoserve.evaluating.functions import (
    Function,
    as_outcome,
    attempt,
    check_callable,
    check_count,
    is_async,
    result_entry,
)
from evoserve.models.problem import field_errors
from evoserve.models.work import Assignment, Work
from evoserve.outcomes import Outcome
from evoserve.webhooks import signing_key, verify

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]


class _RefusalError(Exception):
    def __init__(self, status: HTTPStatus, detail: str) -> None:
        self.status = status
        self.problem = {"title": status.phrase, "status": status.value, "detail": detail}


class Endpoint:
    """Answers a `callback` evaluator's requests, on any path."""

    def __init__(
        self,
        fn: Function,
        *,
        secret: str | None,
        workers: int = 32,
        remember: int = 10_000,
        max_body_bytes: int = 16 * 2**20,
        tolerance_seconds: float = 300,
    ) -> None:
        """
        Args:
            fn: Called as `fn(design, **params)`: awaited if it is an `async def`, else in a thread.
            secret: The evaluator's `secret`. With None, anyone who can reach the endpoint can run `fn`.
            workers: How many designs to evaluate at once.
            remember: How many finished results to keep for requests that are repeated.
            max_body_bytes: Larger requests are refused.
            tolerance_seconds: How far a request's timestamp may be from this machine's clock.
        """
        check_callable(fn)
        for name, count in (("workers", workers), ("remember", remember), ("max_body_bytes", max_body_bytes)):
            check_count(name, count)
        if secret is not None and not signing_key(secret):
            raise ValueError("the secret is empty; give None to accept requests without a signature")
        if not tolerance_seconds > 0:
            raise ValueError(f"tolerance_seconds should be above 0, not {tolerance_seconds!r}")
        self._fn = fn
        self._secret = secret
        self._remember = remember
        self._max_body_bytes = max_body_bytes
        self._tolerance_seconds = tolerance_seconds
        self._slots = asyncio.Semaphore(workers)
        self._threads = ThreadPoolExecutor(workers, "evoserve endpoint")
        self._runs: dict[bytes, asyncio.Task[Outcome]] = {}
        self._finished: deque[bytes] = deque()

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            for step in ("startup", "shutdown"):
                await receive()
                await send({"type": f"lifespan.{step}.complete"})
        elif scope["type"] == "http":
            try:
                work = await self._read(scope, receive)
            except _RefusalError as refusal:
                await _reply(send, refusal.status, refusal.problem)
            else:
                await _reply(send, HTTPStatus.OK, {"results": await self._results(work)})

    async def _read(self, scope: Message, receive: Receive) -> Work:
        if scope["method"] != "POST":
            raise _RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "send work by POST")
        body = await self._body(receive)
        if self._secret is not None:
            headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
            try:
                verify(self._secret, headers, body, self._tolerance_seconds)
            except ValueError as error:
                raise _RefusalError(HTTPStatus.UNAUTHORIZED, str(error)) from None
        try:
            return Work.model_validate_json(body)
        except ValidationError as error:
            raise _RefusalError(HTTPStatus.BAD_REQUEST, str(field_errors(error)[0])) from None

    async def _body(self, receive: Receive) -> bytes:
        body = bytearray()
        while True:
            message = await receive()
            body += message.get("body", b"")
            if len(body) > self._max_body_bytes:
                detail = f"the body is larger than {self._max_body_bytes} bytes"
                raise _RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, detail)
            if not message.get("more_body"):
                return bytes(body)

    async def _results(self, work: Work) -> list[dict[str, Any]]:
        runs = [(assignment.id, self._run_of(assignment)) for assignment in work.evaluations]
        # Shielded, so that a run outlives its request and is there for the retry.
        return [result_entry(name, await asyncio.shield(run)) for name, run in runs]

    def _run_of(self, assignment: Assignment) -> asyncio.Task[Outcome]:
        # The design is part of the key, since someone who tries the endpoint by hand reuses ids.
        key = hashlib.sha256(json.dumps(assignment.model_dump(), sort_keys=True).encode()).digest()
        if key not in self._runs:
            self._runs[key] = asyncio.create_task(self._evaluate(assignment))
            self._runs[key].add_done_callback(lambda _: self._retire(key))
        return self._runs[key]

    def _retire(self, key: bytes) -> None:
        if self._runs[key].cancelled():
            del self._runs[key]
            return
        self._finished.append(key)
        if len(self._finished) > self._remember:
            del self._runs[self._finished.popleft()]

    async def _evaluate(self, assignment: Assignment) -> Outcome:
        design, params = assignment.variables, assignment.params
        if not is_async(self._fn):
            return await asyncio.wrap_future(self._threads.submit(attempt, self._fn, design, params))
        async with self._slots:
            try:
                return as_outcome(await self._fn(design, **params))
            except (Exception, SystemExit) as error:  # noqa: BLE001
                return Outcome.failure(error)


async def _reply(send: Send, status: HTTPStatus, document: dict[str, Any]) -> None:
    body = json.dumps(document).encode()
    kind = b"application/json" if status == HTTPStatus.OK else b"application/problem+json"
    headers = [(b"content-type", kind), (b"content-length", b"%d" % len(body)), (b"allow", b"POST")]
    await send({"type": "http.response.start", "status": status.value, "headers": headers})
    await send({"type": "http.response.body", "body": body})
