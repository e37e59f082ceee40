"""What can be done with a server."""

import os
import uuid
from collections.abc import AsyncGenerator, Mapping
from typing import Any, ClassVar, Generic, Self, TypeVar

from pydantic import RootModel

from evoserve.errors import InvalidRequestError
from evoserve.models import (
    AlgorithmInfo,
    Algorithms,
    FieldError,
    Job,
    JobDefinition,
    JobPage,
    JobState,
    JobStatePage,
    PluginInfo,
    Plugins,
    ServerState,
    Status,
)
from evoserve.models.access import Identity
from evoserve.models.cache import CacheEntry, CachePage, CacheSummary, Cleared
from evoserve.sdk.connection import Call, Connection, path_segment
from evoserve.sdk.handle import AsyncJobHandle, JobHandle, JobOperations
from evoserve.sdk.minimize import Minimizer
from evoserve.sdk.pages import paged
from evoserve.sdk.styles import Asynchronous, Blocking, Iteration, Operation
from evoserve.sdk.transports import AsyncTransport, BlockingTransport

Handle = TypeVar("Handle", bound=JobOperations)
Definition = JobDefinition | Mapping[str, Any]


class ClientOperations(Generic[Handle]):
    _transport: ClassVar[type[BlockingTransport | AsyncTransport]]
    _handle: type[Handle]

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 30.0,
        retry_seconds: float = 60.0,
    ) -> None:
        """Makes no request yet.

        Args:
            url: By default `EVOSERVE_URL`, else http://127.0.0.1:8000.
            api_key: By default `EVOSERVE_API_KEY`, else none.
            timeout: How many seconds one request may wait for its answer.
            retry_seconds: How long to keep trying when the server is away or busy.
        """
        self._connection = Connection(self._transport, url, api_key, timeout, retry_seconds)

    @property
    def url(self) -> str:
        return self._connection.url

    def job(self, job_id: str) -> Handle:
        """A handle for a job that exists already. This makes no request."""
        return self._handle(self._connection, job_id)

    @Operation
    async def submit(self, definition: Definition, *, idempotency_key: str | None = None) -> Handle:
        """Creates one job, however often the request has to be repeated.

        Give your own `idempotency_key` to get the same job again after your program restarts.
        """
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        call = Call("POST", "/v1/jobs", headers=headers, body=_checked(definition), idempotent=True)
        return self.job((await self._connection.fetch(Job, call)).id)

    @Operation
    async def validate(self, definition: Definition) -> dict[str, Any]:
        """The definition with its defaults filled in. Raises `InvalidRequestError` as `submit` would."""
        call = Call("POST", "/v1/jobs/validate", body=_checked(definition), idempotent=True)
        return (await self._connection.fetch(RootModel[dict[str, Any]], call)).root

    @Iteration
    def jobs(
        self, status: Status | None = None, tag: str | None = None, *, page_size: int | None = None
    ) -> AsyncGenerator[Job, None]:
        """The jobs, newest first. Pages are fetched as they are needed."""
        query = {"status": status, "tag": tag, "limit": page_size}
        return paged(self._connection, "/v1/jobs", query, JobPage, lambda page: page.jobs)

    @Iteration
    def job_states(
        self, status: Status | None = None, tag: str | None = None, *, page_size: int | None = None
    ) -> AsyncGenerator[JobState, None]:
        """As `jobs`, without their definitions."""
        query = {"status": status, "tag": tag, "limit": page_size, "view": "summary"}
        return paged(self._connection, "/v1/jobs", query, JobStatePage, lambda page: page.jobs)

    @Operation
    async def whoami(self) -> Identity:
        """The owner and scope of this client's key."""
        return await self._connection.fetch(Identity, Call("GET", "/v1/whoami"))

    @Operation
    async def status(self) -> ServerState:
        """The server's workers and queue, and how many jobs you have."""
        return await self._connection.fetch(ServerState, Call("GET", "/v1/status"))

    @Operation
    async def schema(self) -> dict[str, Any]:
        """The JSON Schema of a job file, with the server's algorithms and their options."""
        return (await self._connection.fetch(RootModel[dict[str, Any]], Call("GET", "/v1/schema"))).root

    @Operation
    async def algorithms(self) -> list[AlgorithmInfo]:
        """The server's algorithms, with their options."""
        return (await self._connection.fetch(Algorithms, Call("GET", "/v1/algorithms"))).algorithms

    @Operation
    async def plugins(self) -> list[PluginInfo]:
        """The server's plugins, with their params."""
        return (await self._connection.fetch(Plugins, Call("GET", "/v1/plugins"))).plugins

    @Operation
    async def cache(self) -> CacheSummary:
        """The shared cache's size and statistics, and the evaluators that have results in it."""
        return await self._connection.fetch(CacheSummary, Call("GET", "/v1/cache"))

    @Iteration
    def cache_entries(
        self, evaluator_id: str, *, page_size: int | None = None
    ) -> AsyncGenerator[CacheEntry, None]:
        """One evaluator's cached results, in no particular order. Pages are fetched as they are needed."""
        path = _cache_path(evaluator_id)
        return paged(self._connection, path, {"limit": page_size}, CachePage, lambda page: page.entries)

    @Operation
    async def clear_cache(self, evaluator_id: str | None = None) -> int:
        """Forgets one evaluator's results, or all. Returns how many there were. Jobs keep their own."""
        path = "/v1/cache" if evaluator_id is None else _cache_path(evaluator_id)
        return (await self._connection.fetch(Cleared, Call("DELETE", path))).removed

    @Operation
    async def close(self) -> None:
        """Closes the connections. Jobs go on."""
        await self._connection.transport.close()


def _checked(definition: object) -> Definition:
    if isinstance(definition, JobDefinition | Mapping):
        return definition
    cause = f"a job is a dict or a JobDefinition, not {type(definition).__name__}"
    if isinstance(definition, str | bytes | os.PathLike):
        cause += "; parse a file first, as with json.load or yaml.safe_load, or use `evoserve submit FILE`"
    raise InvalidRequestError.of([FieldError.at((), cause)])


def _cache_path(evaluator_id: str) -> str:
    return "/v1/cache/" + path_segment(evaluator_id, "an evaluator's id")


class Client(ClientOperations[JobHandle], Minimizer, Blocking):
    """Speaks to one server. Threads may share it."""

    _transport = BlockingTransport
    _handle = JobHandle

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(ClientOperations[AsyncJobHandle], Asynchronous):
    """A `Client` for `await` and `async for`."""

    _transport = AsyncTransport
    _handle = AsyncJobHandle

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
