"""Arguments and options that several commands take."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import ValidationError
from typer import Argument, Option

from evoserve.cli.exits import BadInputError
from evoserve.data_folder import recorded_url
from evoserve.models import StopRules
from evoserve.models.problem import field_errors
from evoserve.sdk import Client

FILE_HELP = "A job in JSON, YAML or TOML, a TSPLIB file, or - for standard input."
_HASTY_SECONDS = 5.0

File = Annotated[str, Argument(metavar="FILE", help=FILE_HELP)]
JobId = Annotated[str, Argument(metavar="JOB", help="The job's id.")]
Url = Annotated[str | None, Option(envvar="EVOSERVE_URL", help="The server, if not the data folder's.")]
ApiKey = Annotated[str | None, Option(envvar="EVOSERVE_API_KEY", help="The key, if the server needs one.")]
DataDir = Annotated[
    Path | None, Option(envvar="EVOSERVE_DATA_DIR", help="The data folder of a server on this machine.")
]
AsJson = Annotated[bool, Option("--json", envvar="EVOSERVE_JSON", help="Print only JSON on standard output.")]
Initial = Annotated[
    Path | None,
    Option(
        envvar="EVOSERVE_INITIAL", metavar="FILE.csv", help="Designs to start from, with any known outputs."
    ),
]
Stop = Annotated[
    list[str] | None,
    Option(
        envvar="EVOSERVE_STOP",
        metavar="RULE=NUMBER",
        help="A stop rule, such as max_evaluations=5000. Repeatable. Replaces all of the job's own.",
    ),
]


def connect(url: str | None, api_key: str | None, data_dir: Path | None, *, hasty: bool = False) -> Client:
    """A hasty client gives up soon, for a user who has pressed Ctrl-C."""
    patience = {"timeout": _HASTY_SECONDS, "retry_seconds": _HASTY_SECONDS} if hasty else {}
    return Client(url or recorded_url(data_dir), api_key, **patience)


def stop_rules(assignments: Sequence[str] | None) -> StopRules | None:
    if not assignments:
        return None
    rules = {}
    for assignment in assignments:
        rule, _, number = assignment.partition("=")
        try:
            rules[rule.strip().replace("-", "_")] = float(number)
        except ValueError:
            raise BadInputError(f"--stop {assignment}: write it like max_evaluations=5000") from None
    try:
        return StopRules.model_validate(rules)
    except ValidationError as error:
        raise BadInputError(*(f"--stop {fault}" for fault in field_errors(error))) from None
