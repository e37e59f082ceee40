"""The commands that show a server's state and what it offers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from typer import Argument

from evoserve.cli.exits import BadInputError
from evoserve.cli.options import ApiKey, AsJson, DataDir, Url, connect, option
from evoserve.cli.reports import print_server
from evoserve.display.terminal import print_json, print_line, print_table, shown
from evoserve.models import AlgorithmInfo, PluginInfo
from evoserve.models.base import suggestion
from evoserve.models.schema import job_schema

Entry = TypeVar("Entry", AlgorithmInfo, PluginInfo)
Name = Annotated[str | None, Argument(metavar="NAME", help="Describe this one in full.")]


def status(
    url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Show the server's workers and queue, and count your jobs."""
    with connect(url, api_key, data_dir) as client:
        state = client.status()
    if as_json:
        print_json(state)
    else:
        print_server(client.url, state)


def algorithms(
    name: Name = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """List the server's algorithms, or one's options."""
    with connect(url, api_key, data_dir) as client:
        _show(client.algorithms(), "algorithm", name, as_json)


def plugins(
    name: Name = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """List the server's plugins, or one's params."""
    with connect(url, api_key, data_dir) as client:
        _show(client.plugins(), "plugin", name, as_json)


def schema(
    url: Annotated[
        str | None,
        option("--url URL", "Add the algorithms of this server, and their options."),
    ] = None,
    api_key: ApiKey = None,
) -> None:
    """Print the JSON Schema of a job file, for editors."""
    if url:
        with connect(url, api_key, None) as client:
            print_json(client.schema())
    else:
        print_json(job_schema())


def _show(entries: Sequence[Entry], kind: str, name: str | None, as_json: bool) -> None:
    by_name = {entry.name: entry for entry in entries}
    if name is None and as_json:
        print_json(entries)
    elif name is None:
        rows = ([entry.name, entry.description.partition("\n")[0]] for entry in entries)
        print_table([kind, "description"], rows, keep_first_whole=True)
    elif name not in by_name:
        raise BadInputError(f"unknown {kind} '{name}'{suggestion(name, by_name)}")
    elif as_json:
        print_json(by_name[name])
    else:
        _describe(by_name[name])


def _describe(entry: AlgorithmInfo | PluginInfo) -> None:
    for line in entry.description.splitlines():
        print_line(line)
    if isinstance(entry, AlgorithmInfo):
        _print_fields("option", entry.options)
    else:
        _print_fields("param", entry.params)


def _print_fields(heading: str, fields: Mapping[str, Any]) -> None:
    rows = [
        [
            name,
            "required" if name in fields.get("required", ()) else shown(field.get("default")),
            " ".join(field.get("description", "").split()),
        ]
        for name, field in fields.get("properties", {}).items()
    ]
    if rows:
        print_line("")
        print_table([heading, "default", "meaning"], rows, keep_first_whole=True)


ALL: list[Callable[..., None]] = [status, algorithms, plugins, schema]
