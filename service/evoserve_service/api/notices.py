"""Wakes the requests that wait on a job. One connection to the store serves them all."""

import asyncio
import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from evoserve_store.events import Topic

# Notices are lost while the store restarts, so a waiting request also looks by itself this often.
_LOOK_AGAIN_SECONDS = 2.0


class Watch:
    def __init__(self) -> None:
        self._noticed = asyncio.Event()
        self.closing = False
        """The server is shutting down, so the request should be answered now."""
        self.notice = 0
        """Numbers the last notice. Watches that have the same one can share what they read."""

    def wake(self, notice: int) -> None:
        self.notice = notice
        self._noticed.set()

    async def wait(self, seconds: float = _LOOK_AGAIN_SECONDS) -> None:
        """Until it is worth looking again, and no longer than this."""
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _LOOK_AGAIN_SECONDS)):
                await self._noticed.wait()
        self._noticed.clear()


class Notices:
    def __init__(self) -> None:
        self._watches: dict[tuple[Topic, str], set[Watch]] = {}
        self._numbers = itertools.count(1)

    @contextmanager
    def watch(self, topic: Topic, job_id: str) -> Iterator[Watch]:
        """Start it before the first look, so that nothing falls between looking and waiting."""
        watch, subject = Watch(), (topic, job_id)
        watch.notice = next(self._numbers)
        self._watches.setdefault(subject, set()).add(watch)
        try:
            yield watch
        finally:
            self._watches[subject].discard(watch)
            if not self._watches[subject]:
                del self._watches[subject]

    def notify(self, topic: Topic, job_id: str) -> None:
        notice = next(self._numbers)
        for watch in self._watches.get((topic, job_id), ()):
            watch.wake(notice)

    def close(self) -> None:
        for watch in itertools.chain.from_iterable(self._watches.values()):
            watch.closing = True
            watch.wake(watch.notice)
