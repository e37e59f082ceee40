"""The server's side of an evaluator's work: holding leases, and giving them up for results or for nothing."""

import itertools
import logging
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from evoserve.errors import InvalidRequestError, UnavailableError, UnreachableError
from evoserve.models.work import Assignment, Leased
from evoserve.outcomes import Outcome
from evoserve.sdk.connection import backoff
from evoserve.sdk.waiting import wait_in_steps

if TYPE_CHECKING:
    from evoserve.sdk import JobHandle

T = TypeVar("T")

# An evaluator that leaves waits for its open poll, which may yet bring leases. So polls are short.
POLL_SECONDS = 1.0

logger = logging.getLogger("evoserve")


class ClosedError(Exception):
    """The evaluator has left, so its request is not tried again."""


class Leases:
    """The designs that this evaluator holds. A design is held until the server has its result."""

    def __init__(self, job: "JobHandle") -> None:
        self._job = job
        self._changed = threading.Condition()
        self._held: set[str] = set()
        self._unposted: dict[str, Outcome] = {}
        self._lease_seconds = 0.0
        self._closed = threading.Event()

    @property
    def unposted(self) -> int:
        return len(self._unposted)

    def insist(self, request: Callable[[], T]) -> T:
        """Repeats a request for as long as the server is away."""
        for failures in itertools.count():
            try:
                return request()
            except (UnreachableError, UnavailableError) as error:
                if not failures and not self._closed.is_set():
                    logger.warning("Still trying to reach job %s: %s", self._job.id, error)
            if self._closed.wait(backoff(failures)):
                break
        raise ClosedError

    def take(self, most: int) -> tuple[Leased, list[Assignment]]:
        """The answer to one poll, and those of its designs that are new to this evaluator."""
        with self._changed:
            # After an outage, leases have run out, and the server offers their designs again.
            known = set(self._held)
        leased = self.insist(lambda: self._job.ask(most, POLL_SECONDS))
        new = [assignment for assignment in leased.evaluations if assignment.id not in known]
        with self._changed:
            self._held.update(assignment.id for assignment in new)
            self._lease_seconds = leased.lease_seconds
            self._changed.notify_all()
        return leased, new

    def settle(self, assignment: Assignment, outcome: Outcome) -> None:
        with self._changed:
            self._unposted[assignment.id] = outcome
            self._changed.notify_all()

    def post_results(self) -> None:
        """Runs until `close`. Results that arrive during one request share the next."""
        try:
            while self._await(lambda: self._unposted):
                with self._changed:
                    ready = dict(self._unposted)
                self._post(ready)
        finally:
            self.close()  # if results are refused, nobody should wait for them to be posted

    def send_heartbeats(self) -> None:
        """Runs until `close`."""
        while self._await(lambda: self._held) and not self._closed.wait(self._lease_seconds / 3):
            self.insist(self._beat)

    def await_posted(self) -> None:
        def done() -> bool:
            return self._closed.is_set() or not self._unposted

        with self._changed:
            wait_in_steps(lambda seconds: self._changed.wait_for(done, seconds))

    def release_unfinished(self) -> None:
        with self._changed:
            unfinished = self._held - self._unposted.keys()
            self._held -= unfinished
        if unfinished:
            self.insist(lambda: self._job.release(unfinished))

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()

    def _await(self, condition: Callable[[], object]) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._closed.is_set() or condition())
        return not self._closed.is_set()

    def _beat(self) -> None:
        with self._changed:
            held = list(self._held)
        if held:
            self._job.heartbeat(held)

    def _post(self, results: dict[str, Outcome]) -> None:
        try:
            self.insist(lambda: self._job.tell_many(results))
        except InvalidRequestError as error:
            if error.status != 413:
                raise
            self._post_smaller(results, error)
        with self._changed:
            for posted in results:
                self._unposted.pop(posted, None)
                self._held.discard(posted)
            self._changed.notify_all()

    def _post_smaller(self, results: dict[str, Outcome], refusal: InvalidRequestError) -> None:
        if len(results) == 1:
            [only] = results
            self.insist(lambda: self._job.tell(only, error=f"the result is too large: {refusal}"))
            return
        for assignment_id, outcome in results.items():
            self._post({assignment_id: outcome})
