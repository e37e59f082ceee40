"""`evoserve cache`: the results that jobs share."""

from collections.abc import Callable
from itertools import islice
from typing import Annotated

from typer import Argument

from evoserve.cli.exits import BadInputError
from evoserve.cli.options import ApiKey, AsJson, DataDir, Limit, Url, connect, option
from evoserve.cli.reports import print_cache, print_cache_entries
from evoserve.display.terminal import print_json, print_line

EvaluatorId = Annotated[str | None, Argument(metavar="EVALUATOR", help="An id that `evoserve cache` lists.")]


def cache(
    evaluator: EvaluatorId = None,
    limit: Limit = 50,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Sum up the shared cache, or list one evaluator's results."""
    if evaluator == "clear":
        raise BadInputError("the command for that is `evoserve clear-cache`")
    with connect(url, api_key, data_dir) as client:
        if evaluator:
            entries = list(islice(client.cache_entries(evaluator), limit))
            if as_json:
                print_json(entries)
            else:
                print_cache_entries(entries)
        elif as_json:
            print_json(client.cache())
        else:
            print_cache(client.cache())


def clear_cache(
    evaluator: EvaluatorId = None,
    everything: Annotated[bool, option("--all", "Of every evaluator.")] = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Remove one evaluator's results from the shared cache, or all. Jobs keep their own."""
    # Results are costly, so an id that is left out or empty must not mean all of them.
    if bool(evaluator) == everything:
        raise BadInputError("give either an evaluator's id, which `evoserve cache` lists, or --all")
    with connect(url, api_key, data_dir) as client:
        removed = client.clear_cache(evaluator or None)
    if as_json:
        print_json({"removed": removed})
    else:
        print_line(f"Removed {removed:,} results from the cache.")


ALL: list[Callable[..., None]] = [cache, clear_cache]
