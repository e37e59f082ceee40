"""Puts the commands together."""

import io
import sys
from typing import Annotated

import typer

from evoserve.cli.commands import cache, catalog, edits, findings, jobs, server
from evoserve.cli.commands.evaluate import evaluate
from evoserve.cli.commands.run import run
from evoserve.cli.exits import exit_code, explanation
from evoserve.cli.program import TakesCommand
from evoserve.display.terminal import tell
from evoserve.errors import EvoserveError
from evoserve.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

app.command(cls=TakesCommand, rich_help_panel="Jobs")(run)
app.command(cls=TakesCommand, rich_help_panel="Jobs")(evaluate)
for panel, group in {
    "Jobs": jobs,
    "Findings": findings,
    "Edits": edits,
    "Cache": cache,
    "Server": catalog,
}.items():
    for command in group.ALL:
        app.command(rich_help_panel=panel, context_settings=edits.SETTINGS.get(command))(command)
server.add_commands(app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"evoserve {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """An optimization job server for expensive and unreliable simulations."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A job's name may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="evoserve")
    except EvoserveError as error:
        for line in explanation(error):
            tell(line, style="red")
        sys.exit(exit_code(error))
