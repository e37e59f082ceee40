"""Counts HTTP requests in the store, so that every API process reports the totals of all."""

import asyncio
import time
from collections import Counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from evoserve_store import Store, StoreUnavailableError

BUCKETS_MS = (5, 25, 100, 500, 2500, 10000)
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}


class Traffic:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsent: Counter[tuple[str, ...]] = Counter()

    def middleware(self, app: ASGIApp) -> ASGIApp:
        async def counted(scope: Scope, receive: Receive, send: Send) -> None:
            began = time.monotonic()

            async def noting(message: Message) -> None:
                if message["type"] == "http.response.start":
                    self._note(scope, message["status"], round((time.monotonic() - began) * 1000))
                await send(message)

            await app(scope, receive, noting)

        return counted

    def _note(self, scope: Scope, status: int, milliseconds: int) -> None:
        # Labels come from closed sets, so that no client can make the metrics grow.
        route = getattr(scope.get("route"), "path", "unmatched")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        bucket = next((str(bound) for bound in BUCKETS_MS if milliseconds <= bound), "inf")
        self._unsent["http_requests", method, route, str(status)] += 1
        self._unsent["http_request", route, bucket] += 1
        self._unsent["http_request", route, "sum"] += milliseconds

    async def flush(self) -> None:
        counters, self._unsent = self._unsent, Counter()
        if counters:
            try:
                await asyncio.to_thread(self._store.monitoring.add, counters)
            except StoreUnavailableError:
                self._unsent += counters

    async def keep_flushing(self) -> None:
        while True:
            await asyncio.sleep(1)
            await self.flush()
