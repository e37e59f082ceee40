"""The few steps that differ between blocking and asynchronous I/O."""

import time
from typing import Protocol

import anyio
import httpx


class Transport(Protocol):
    async def send(self, request: httpx.Request, *, stream: bool) -> httpx.Response:
        """With `stream`, the body of a successful response is left unread, and the caller releases it."""

    def reader(self, response: httpx.Response) -> "Reader": ...
    async def sleep(self, seconds: float) -> None: ...
    async def close(self) -> None: ...


class Reader(Protocol):
    async def read(self) -> bytes | None:
        """The next piece of the body, or None at its end."""

    async def aclose(self) -> None: ...


class BlockingTransport:
    def __init__(self, *, direct: bool) -> None:
        # httpx ignores the environment's proxies when it is given a transport.
        self._http = httpx.Client(transport=httpx.HTTPTransport() if direct else None)

    async def send(self, request: httpx.Request, *, stream: bool) -> httpx.Response:
        response = self._http.send(request, stream=stream)
        if not response.is_success:
            response.read()
        return response

    def reader(self, response: httpx.Response) -> Reader:
        return _BlockingReader(response)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def close(self) -> None:
        self._http.close()


class _BlockingReader:
    def __init__(self, response: httpx.Response) -> None:
        self._response = response
        self._pieces = response.iter_bytes()

    async def read(self) -> bytes | None:
        return next(self._pieces, None)

    async def aclose(self) -> None:
        self._response.close()


class AsyncTransport:
    def __init__(self, *, direct: bool) -> None:
        self._http = httpx.AsyncClient(transport=httpx.AsyncHTTPTransport() if direct else None)

    async def send(self, request: httpx.Request, *, stream: bool) -> httpx.Response:
        response = await self._http.send(request, stream=stream)
        if not response.is_success:
            await response.aread()
        return response

    def reader(self, response: httpx.Response) -> Reader:
        return _AsyncReader(response)

    async def sleep(self, seconds: float) -> None:
        await anyio.sleep(seconds)

    async def close(self) -> None:
        await self._http.aclose()


class _AsyncReader:
    def __init__(self, response: httpx.Response) -> None:
        self._response = response
        self._pieces = response.aiter_bytes()

    async def read(self) -> bytes | None:
        return await anext(self._pieces, None)

    async def aclose(self) -> None:
        await self._response.aclose()
