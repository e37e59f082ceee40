"""The server's commands, which the command line finds through entry points."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from evoserve.cli.exits import ServerStartError, exit_code

if TYPE_CHECKING:
    from evoserve_service.settings import Settings

Host = Annotated[
    str | None, Option(metavar="ADDRESS", help="The address to listen on, by default 127.0.0.1.")
]
Port = Annotated[int | None, Option(metavar="N", help="The port, by default 8000; 0 picks a free one.")]
Workers = Annotated[int | None, Option(metavar="N", help="Search slots, by default one a core, up to 8.")]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="Where the embedded store keeps its files.")]
Plugins = Annotated[
    list[Path] | None, Option(metavar="PATH", help="A file or folder of plugins. Repeatable.")
]
RedisUrl = Annotated[str | None, Option(metavar="URL", help="Your own Redis 7+ or Valkey.")]


@contextmanager
def command_settings(**options: Any) -> Iterator["Settings"]:
    """The options over the environment. What keeps the server from starting gets a plain message."""
    from evoserve_service.settings import read_settings
    from evoserve_store import StoreError

    atexit.register(gc.freeze)  # spares the exit a walk through every imported module
    try:
        yield read_settings(**options)
    except (RuntimeError, StoreError) as error:
        print(f"evoserve: {error}", file=sys.stderr)
        raise typer.Exit(exit_code(ServerStartError(str(error)))) from None


def serve(
    host: Host = None,
    port: Port = None,
    workers: Workers = None,
    data_dir: DataDir = None,
    plugins: Plugins = None,
    redis_url: RedisUrl = None,
) -> None:
    """Start the API, the workers and, without --redis-url, an embedded store."""
    from evoserve_service.stack.roles import run_all

    with command_settings(
        host=host, port=port, workers=workers, data_dir=data_dir, plugins=plugins, redis_url=redis_url
    ) as settings:
        run_all(settings)


def api(host: Host = None, port: Port = None, plugins: Plugins = None, redis_url: RedisUrl = None) -> None:
    """Start only the API, as part of a cluster."""
    from evoserve_service.stack.roles import run_api

    with command_settings(host=host, port=port, plugins=plugins, redis_url=redis_url) as settings:
        run_api(settings)


def worker(workers: Workers = None, plugins: Plugins = None, redis_url: RedisUrl = None) -> None:
    """Start only a worker, as part of a cluster."""
    from evoserve_service.stack.roles import run_worker

    with command_settings(workers=workers, plugins=plugins, redis_url=redis_url) as settings:
        run_worker(settings)
