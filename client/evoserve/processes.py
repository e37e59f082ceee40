"""Child processes that do not outlive their parent, even if it is killed."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence
from typing import Any

# Reading ends when the parent closes the pipe, which the system does for it however it dies.
_GUARD = 'read -r _; kill -s KILL -- "-$1"'


class GuardedProcess:
    """A command in a process group of its own, which ends as a whole, with all that the command started."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        """`options` are those of `subprocess.Popen`."""
        options.setdefault("stdin", subprocess.DEVNULL)
        self.process: subprocess.Popen[bytes] = subprocess.Popen(command, start_new_session=True, **options)
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "guard", str(self.process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def stop(self, grace_seconds: float = 0) -> int:
        """Asks the command to end, gives it this long, and kills what is left. Returns its exit code."""
        if grace_seconds:
            self.process.terminate()
        return self.wait_or_stop(grace_seconds)

    def wake(self) -> None:
        """Lets whatever of the group was stopped go on, so that it can act on a signal."""
        if self.process.poll() is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGCONT)

    def wait_or_stop(self, seconds: float) -> int:
        """Gives the command this long to end by itself, and kills what is left. Returns its exit code."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        if self._guard.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self._guard.kill()
            self._guard.communicate()
        return self.process.wait()


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
