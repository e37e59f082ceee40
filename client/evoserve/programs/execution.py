"""Runs one command to its end, however it behaves."""

import math
import os
import selectors
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from evoserve.processes import GuardedProcess, describe_exit
from evoserve.programs.tail import Tail

_POLL_SECONDS = 0.05
# Lets a launcher such as mpirun end what it started on other machines.
_GRACE_SECONDS = 2.0
_CHUNK_BYTES = 2**16
_CHUNKS_IN_A_PIPE = 16


@dataclass(frozen=True)
class Execution:
    stdout: Tail
    stderr: Tail
    fault: str | None


def execute(
    command: Sequence[str], timeout: float | None, stop: threading.Event, **options: Any
) -> Execution:
    """No process of the command's group is left afterwards. `options` are those of `subprocess.Popen`."""
    stdout, stderr = Tail(), Tail()
    deadline = time.monotonic() + (timeout or math.inf)
    guarded = GuardedProcess(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
    with guarded.process as process, selectors.DefaultSelector() as pipes:
        try:
            for pipe, tail in ((process.stdout, stdout), (process.stderr, stderr)):
                if pipe:
                    pipes.register(pipe, selectors.EVENT_READ, tail)
            # The command's end counts, not the pipes': a background child may hold those for ever.
            while process.poll() is None and not stop.is_set() and time.monotonic() < deadline:
                if pipes.get_map():
                    _read(pipes, _POLL_SECONDS)
                else:
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
            code = process.poll()
        finally:
            guarded.stop(_GRACE_SECONDS)
        for _ in range(_CHUNKS_IN_A_PIPE):
            _read(pipes, 0)
    if code is None:
        return Execution(stdout, stderr, "was stopped" if stop.is_set() else f"timed out after {timeout:g} s")
    return Execution(stdout, stderr, describe_exit(code) if code else None)


def _read(pipes: selectors.BaseSelector, seconds: float) -> None:
    for pipe, _ in pipes.select(seconds):
        if chunk := os.read(pipe.fd, _CHUNK_BYTES):
            pipe.data.add(chunk)
        else:
            pipes.unregister(pipe.fileobj)
