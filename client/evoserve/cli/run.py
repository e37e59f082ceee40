"""`evoserve run`: from a job file to its result, with or without a server."""

import shlex
import signal
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from evoserve.cli.exits import BadInputError, ExitCode
from evoserve.cli.job_file import JobFile
from evoserve.cli.options import FILE_HELP, ApiKey, AsJson, DataDir, Stop, Url, stop_rules
from evoserve.cli.outcome import follow, report
from evoserve.cli.server_package import embedded_server
from evoserve.cli.terminal import print_json, tell
from evoserve.errors import ConflictError, EvoserveError
from evoserve.models import StopRules
from evoserve.sdk import Client, JobHandle

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_TO_PAUSE = 5.0


def run(
    file: Annotated[str | None, Argument(metavar="FILE", help=FILE_HELP)] = None,
    resume: Annotated[
        str | None, Option(envvar="EVOSERVE_RESUME", metavar="JOB", help="Go on with this job instead.")
    ] = None,
    stop: Stop = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    plugins: Annotated[
        list[Path] | None,
        Option(envvar="EVOSERVE_PLUGINS", exists=True, help="A file or folder of plugins. Repeatable."),
    ] = None,
    workers: Annotated[
        int | None, Option(envvar="EVOSERVE_WORKERS", min=1, help="Search slots of the embedded server.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a job, show its progress and print its result.

    Without --url, this uses the data folder's server, and starts one for the job if there is none.
    """
    plugins = plugins or []
    start = _starter(file, resume, stop_rules(stop), embedded=not url)
    if url and (plugins or workers):
        tell("--plugins and --workers have no effect with --url: they are settings of the server.")
    place = _place_options(url, data_dir, plugins)

    with _interruptible() as ignore_signals, ExitStack() as stack:
        url = url or stack.enter_context(embedded_server(data_dir, plugins, workers))
        stack.callback(ignore_signals)
        client = stack.enter_context(Client(url, api_key))
        job_id = resume
        try:
            handle = start(client)
            job_id = handle.id
            tell(f"Following job {job_id}. Ctrl-C pauses it.")
            job = follow(handle)
        except KeyboardInterrupt:
            with Client(url, api_key, timeout=_SECONDS_TO_PAUSE, retry_seconds=_SECONDS_TO_PAUSE) as hasty:
                # An interrupted submission may have made a job. Repeating it gives that job's id.
                _pause(hasty, job_id or start(hasty).id, place, as_json)
            raise Exit(ExitCode.INTERRUPTED) from None
        report(handle, job, as_json)


def _starter(
    file: str | None, job_id: str | None, stop: StopRules | None, *, embedded: bool
) -> Callable[[Client], JobHandle]:
    """Checks all that it can before a server is started, and returns what sets the job going."""
    if job_id and not file:
        return lambda client: _go_on(client.job(job_id), stop)
    if job_id or not file:
        raise BadInputError("give either a job file or --resume JOB")
    if stop:
        raise BadInputError("--stop goes with --resume; a new job has its stop rules in its file")

    job_file = JobFile.read(file)
    if embedded:
        # Not for another server, which may be newer and know more fields.
        job_file.check_fields()
    key = uuid.uuid4().hex

    def submit(client: Client) -> JobHandle:
        with job_file.locating_errors():
            return client.submit(job_file.definition, idempotency_key=key)

    return submit


def _go_on(handle: JobHandle, stop: StopRules | None) -> JobHandle:
    if stop or handle.get().status == "paused":
        handle.resume(stop)
    return handle


def _pause(client: Client, job_id: str, place: Sequence[str], as_json: bool) -> None:
    handle = client.job(job_id)
    try:
        try:
            job = handle.pause()
        except ConflictError:
            job = handle.get()
    except EvoserveError as error:
        tell(f"Job {job_id} could not be paused: {error}", style="red")
    else:
        if as_json:
            print_json(job.model_dump(mode="json"))
        tell(f"Job {job_id} is {job.status}.")
    tell(f"To go on: {shlex.join(['evoserve', 'run', '--resume', job_id, *place])}")


def _place_options(url: str | None, data_dir: Path | None, plugins: Sequence[Path]) -> list[str]:
    """The options with which a later command finds the same server."""
    if url:
        return ["--url", url]
    options = ["--data-dir", str(data_dir.absolute())] if data_dir else []
    for plugin in plugins:
        options += ["--plugins", str(plugin.absolute())]
    return options


@contextmanager
def _interruptible() -> Iterator[Callable[[], None]]:
    """Makes the first stop signal a `KeyboardInterrupt`, and lets no later one cut the clean-up short.

    Yields a function that starts the clean-up's protection without a signal.
    """
    armed = True

    def disarm() -> None:
        nonlocal armed
        armed = False

    def interrupt(*_: object) -> None:
        if armed:
            disarm()
            raise KeyboardInterrupt

    # A signal that is ignored, as under nohup, stays so.
    heeded = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield disarm
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
