"""How a command ends when something went wrong."""

from enum import IntEnum

from evoserve import errors
from evoserve.display.terminal import indented_lines
from evoserve.programs import SetupError


class ExitCode(IntEnum):
    JOB_FAILED = 1
    BAD_INPUT = 2
    NO_SERVER = 3
    NOT_FOUND = 4
    CONFLICT = 5
    NO_ACCESS = 6
    JOB_CANCELLED = 7
    TIMED_OUT = 8
    INTERRUPTED = 130


class BadInputError(errors.EvoserveError):
    """The user's file or option is wrong. Each argument is one fault."""


class ServerStartError(errors.EvoserveError):
    """No server can be started here."""


class LockedFolderError(errors.EvoserveError):
    """The server on the data folder has keys, and was given none that it takes."""


_CODES: dict[type, ExitCode] = {
    BadInputError: ExitCode.BAD_INPUT,
    SetupError: ExitCode.BAD_INPUT,
    errors.SettingsError: ExitCode.BAD_INPUT,
    errors.InvalidRequestError: ExitCode.BAD_INPUT,
    errors.NotFoundError: ExitCode.NOT_FOUND,
    errors.ConflictError: ExitCode.CONFLICT,
    errors.AccessError: ExitCode.NO_ACCESS,
    LockedFolderError: ExitCode.NO_ACCESS,
    errors.JobFailedError: ExitCode.JOB_FAILED,
    errors.WaitTimeoutError: ExitCode.TIMED_OUT,
}


def exit_code(error: errors.EvoserveError) -> ExitCode:
    return next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), ExitCode.NO_SERVER)


def explanation(error: errors.EvoserveError) -> list[str]:
    if isinstance(error, ServerStartError | LockedFolderError):
        return f"error: {error}".splitlines()  # it may quote the server's log, or give advice
    if isinstance(error, errors.JobFailedError):
        return indented_lines(f"error: {error}")
    faults = error.args if isinstance(error, BadInputError) else [error]
    lines = [f"error: {fault}" for fault in faults]
    if isinstance(error, errors.UnreachableError):
        lines.append("Start a server with `evoserve serve`, or name one with --url or EVOSERVE_URL.")
    if isinstance(error, errors.UnauthorizedError):
        lines.append("Give a valid key with --api-key or EVOSERVE_API_KEY.")
    return lines
