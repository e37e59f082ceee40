"""Waits without a limit that Ctrl-C can still end.

The system may hand a signal to any thread, and Python acts on it only when the main thread next runs.
So the main thread must never sleep for long.
"""

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

T = TypeVar("T")

_STEP_SECONDS = 0.1


def wait_in_steps(wait: Callable[[float], object]) -> None:
    """Repeats a wait, which takes a timeout, until it gives a true value."""
    while not wait(_STEP_SECONDS):
        pass


def next_of(queue: SimpleQueue[T]) -> T:
    while True:
        with suppress(Empty):
            return queue.get(timeout=_STEP_SECONDS)
