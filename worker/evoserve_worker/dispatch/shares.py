"""Whose turn it is for one of a worker's plugin processes."""

import threading
from collections import Counter, deque
from collections.abc import Mapping


class Shares:
    """The owner that holds fewest goes first, then the one that has used least time. Its jobs rotate."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: Counter[str] = Counter()
        self._used: dict[str, float] = {}
        self._par = 0.0
        """The least usage among the owners in line. Nobody saves up time by being idle."""
        self._lines: dict[str, deque[str]] = {}

    def line_up(self, owners: Mapping[str, str]) -> None:
        """Takes the jobs that have work now, with their owners. Those in line keep their places."""
        with self._lock:
            waiting = [job_id for line in self._lines.values() for job_id in line if job_id in owners]
            self._lines = {}
            for job_id in dict.fromkeys([*waiting, *owners]):
                self._lines.setdefault(owners[job_id], deque()).append(job_id)
            self._used = {owner: used for owner, used in self._used.items() if used > self._par}

    def next_job(self) -> tuple[str, str] | None:
        """With its owner. Follow it with `begin`, or with `pass_over` if it has nothing to evaluate."""
        with self._lock:
            owner = min(self._lines, key=lambda name: (self._held[name], self._usage(name)), default=None)
            return None if owner is None else (self._lines[owner][0], owner)

    def pass_over(self, owner: str) -> None:
        with self._lock:
            self._lines[owner].popleft()
            if not self._lines[owner]:
                del self._lines[owner]

    def begin(self, owner: str) -> None:
        with self._lock:
            self._lines[owner].rotate(-1)
            self._held[owner] += 1
            self._par = min(map(self._usage, self._lines))

    def end(self, owner: str, seconds: float) -> None:
        with self._lock:
            self._held -= Counter([owner])
            self._used[owner] = self._usage(owner) + seconds

    def _usage(self, owner: str) -> float:
        return max(self._used.get(owner, 0.0), self._par)
