"""The commands that show what a job has found, also while it runs."""

from collections.abc import Callable
from itertools import islice
from typing import Annotated

from evoserve.cli.exits import BadInputError
from evoserve.cli.options import ApiKey, AsJson, DataDir, JobId, Url, connect, option
from evoserve.cli.reports import print_evaluations, print_front, print_history, print_insights, print_leases
from evoserve.display.terminal import print_csv, print_json

_EVALUATIONS_SHOWN = 50

AsCsv = Annotated[bool, option("--csv", "Print CSV.")]


def front(
    job: JobId,
    limit: Annotated[
        int | None,
        option("--limit N", "Pick this many points that cover the front.", min=1),
    ] = None,
    as_csv: AsCsv = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Print a job's Pareto front, also while it runs."""
    _check_one_format(as_csv, as_json)
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        if as_csv:
            print_csv(handle.csv("front", limit))
        elif as_json:
            print_json(handle.front(limit))
        else:
            print_front(handle.front(limit))


def history(
    job: JobId,
    as_csv: AsCsv = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Print a job's statistics by generation."""
    _check_one_format(as_csv, as_json)
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        if as_csv:
            print_csv(handle.csv("history"))
        elif as_json:
            print_json(handle.history())
        else:
            print_history(handle.history())


def evaluations(
    job: JobId,
    limit: Annotated[
        int | None,
        option("--limit N", "The most to list: 50 in a table, else all.", min=1, max=10**9),
    ] = None,
    given: Annotated[bool, option("--given", "Also the results from `initial` and `add`, first.")] = False,
    as_csv: AsCsv = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """List a job's evaluations: every paid one, or a sample of the cheap ones."""
    _check_one_format(as_csv, as_json)
    if as_csv and limit:
        raise BadInputError("--csv prints every evaluation, and takes no --limit")
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        if as_csv:
            print_csv(handle.csv("evaluations", include_given=given))
        elif as_json:
            print_json(list(islice(handle.evaluations(include_given=given), limit)))
        else:
            rows = handle.evaluations(include_given=given)
            print_evaluations(list(islice(rows, limit or _EVALUATIONS_SHOWN)), more=any(rows))


def insights(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Show which variables matter, the constraints' margins, failures and the cache's savings."""
    with connect(url, api_key, data_dir) as client:
        found = client.job(job).insights()
    if as_json:
        print_json(found)
    else:
        print_insights(found)


def leases(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """List the designs that are out for evaluation, with their holders and ages."""
    with connect(url, api_key, data_dir) as client:
        (print_json if as_json else print_leases)(client.job(job).leases())


def _check_one_format(as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise BadInputError("choose either --csv or --json")


ALL: list[Callable[..., None]] = [front, history, evaluations, insights, leases]
