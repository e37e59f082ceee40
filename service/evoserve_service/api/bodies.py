"""Reads request bodies: bounded in size, and as JSON whatever their declared type."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic_core import from_json
from starlette.requests import ClientDisconnect

from evoserve_service.api.problems import RESPONSES


class _JsonRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            most = self.app.state.context.settings.max_body_bytes
            too_large = HTTPException(413, f"the body is larger than {most} bytes (EVOSERVE_MAX_BODY_BYTES)")
            if int(self.headers.get("content-length", 0)) > most:
                raise too_large
            body = bytearray()
            try:
                async for chunk in self.stream():
                    body += chunk
                    if len(body) > most:
                        raise too_large
            except ClientDisconnect:
                raise HTTPException(400, "the body broke off") from None
            self._body = bytes(body).removeprefix(b"\xef\xbb\xbf")
        return self._body

    async def json(self) -> Any:
        try:
            # NaN is let through here, so that validation can name the field that holds it.
            return from_json(await self.body())
        except ValueError as error:
            raise HTTPException(400, f"the body is not valid JSON: {error}") from None


class _JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def as_json(request: Request) -> Response:
            # Any web page may post a form to this server, and its body would be read as JSON.
            if request.method != "GET" and request.headers.get("sec-fetch-site") in (
                "cross-site",
                "same-site",
            ):
                raise HTTPException(403, "pages of other sites may not make changes here")
            # `curl -d` calls everything a form.
            headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
            request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
            return await handle(_JsonRequest(request.scope, request.receive))

        return as_json


def new_router(tag: str, prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=_JsonRoute, responses=RESPONSES)
