"""The commands that submit, list, follow and steer jobs."""

from collections.abc import Callable
from itertools import islice
from typing import Annotated

from evoserve.cli.files.job_file import JobFile
from evoserve.cli.following import follow, report
from evoserve.cli.options import (
    ApiKey,
    AsJson,
    DataDir,
    File,
    Initial,
    JobId,
    Limit,
    Stop,
    Url,
    connect,
    option,
    stop_rules,
)
from evoserve.cli.reports import print_jobs
from evoserve.display.terminal import print_json, print_line
from evoserve.errors import JobError
from evoserve.models import Job, Status


def submit(
    file: File,
    stop: Stop = None,
    initial: Initial = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Submit a job and print its id."""
    job_file = JobFile.read(file, initial, stop_rules(stop))
    with connect(url, api_key, data_dir) as client:
        job_file = job_file.with_table(client)
        with job_file.locating_errors():
            handle = client.submit(job_file.definition)
        if as_json:
            print_json(handle.get())
        else:
            print_line(handle.id)


def validate(
    file: File,
    stop: Stop = None,
    initial: Initial = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Have the server check a job file. With --json, print it with its defaults filled in."""
    job_file = JobFile.read(file, initial, stop_rules(stop))
    with connect(url, api_key, data_dir) as client:
        definition = job_file.with_table(client).validated(client)
    if as_json:
        print_json(definition)
    else:
        print_line(f"{job_file.name} is valid.")


def jobs(
    status: Annotated[Status | None, option("--status STATUS", "Only with this status.")] = None,
    tag: Annotated[str | None, option("--tag TAG", "Only with this tag.")] = None,
    limit: Limit = 50,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """List jobs, newest first."""
    with connect(url, api_key, data_dir) as client:
        if as_json:
            print_json(list(islice(client.jobs(status, tag), limit)))
        else:
            print_jobs(list(islice(client.job_states(status, tag), limit)))


def watch(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Show a job's progress until it ends, then its result. Ctrl-C leaves the job running."""
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        report(handle, follow(handle), as_json)


def result(
    job: JobId,
    timeout: Annotated[
        float | None,
        option("--timeout SECONDS", "The most seconds to wait.", min=0),
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Wait for a job to end, and print its result. When the time is up, print the best so far."""
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        try:
            report(handle, handle.result(timeout), as_json)
        except JobError as error:
            report(handle, error.job, as_json)
            raise


def cancel(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """End a job, and keep what it has found."""
    with connect(url, api_key, data_dir) as client:
        _print_status(client.job(job).cancel(), as_json)


def pause(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Hold a job until it is resumed."""
    with connect(url, api_key, data_dir) as client:
        _print_status(client.job(job).pause(), as_json)


def resume(
    job: JobId,
    stop: Stop = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Let a paused job go on or, with --stop, extend one that has ended."""
    with connect(url, api_key, data_dir) as client:
        _print_status(client.job(job).resume(stop_rules(stop)), as_json)


def delete(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Remove a job and its data."""
    with connect(url, api_key, data_dir) as client:
        client.job(job).delete()
    if as_json:
        print_json({"id": job, "deleted": True})
    else:
        print_line(f"Job {job} is deleted.")


def _print_status(job: Job, as_json: bool) -> None:
    if as_json:
        print_json(job)
    else:
        print_line(f"Job {job.id} is {job.status}.")


ALL: list[Callable[..., None]] = [submit, validate, jobs, watch, result, cancel, pause, resume, delete]
