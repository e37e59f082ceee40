"""The commands that correct, add to and change a job, and list what was done."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from evoserve.cli import typed_values
from evoserve.cli.exits import BadInputError
from evoserve.cli.files.edited_job import edited_fields
from evoserve.cli.files.initial import InitialTable
from evoserve.cli.files.initial.columns import Columns
from evoserve.cli.files.job_file import JobFile
from evoserve.cli.following import updated
from evoserve.cli.options import ApiKey, AsJson, DataDir, JobId, Url, connect, typed_option
from evoserve.cli.reports import print_changes, print_correction, print_job
from evoserve.display.terminal import print_json, print_line, tell
from evoserve.errors import ForbiddenError, InvalidRequestError
from evoserve.models import Change
from evoserve.sdk import JobHandle

Note = Annotated[str | None, typed_option("--note TEXT", "Why, for the job's log of changes.")]


def correct(
    job: JobId,
    number: Annotated[str, Argument(metavar="NUMBER", help="The evaluation's; negative for a given result.")],
    values: Annotated[list[str] | None, Argument(metavar="NAME=VALUE...", help="The right outputs.")] = None,
    error: Annotated[
        str | None, typed_option("--error TEXT", "Mark the evaluation as failed instead.")
    ] = None,
    replace: Annotated[bool, typed_option("--replace", "Drop the outputs that are not named.")] = False,
    note: Note = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Correct a result, in the job and in the cache. Named outputs change, and the others are kept."""
    wanted, texts = _number(number), typed_values.pairs(values or (), "cost=72.5")
    if bool(texts) == bool(error):
        raise BadInputError("give either outputs, such as cost=72.5, or --error TEXT")
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        before = handle.state()
        outputs = None
        if texts:
            kept = {} if replace else _present_outputs(handle, wanted)
            usual, variables = (before.best.outputs, before.best.variables) if before.best else ({}, {})
            outputs = typed_values.outputs(texts, kept, usual, variables)
        evaluation = handle.correct(wanted, outputs, error=error or None, note=note)
        if not as_json:
            print_correction(evaluation, since=before.changes)
        _finish(handle, evaluation, as_json)


def _present_outputs(handle: JobHandle, number: int) -> dict[str, Any]:
    try:
        return handle.evaluation(number).outputs
    except ForbiddenError:
        tell("This key cannot read the outputs to keep. Name them all, with --replace.")
        raise


def retry(
    job: JobId,
    numbers: Annotated[list[str] | None, Argument(metavar="NUMBER...", help="The evaluations.")] = None,
    failed: Annotated[bool, typed_option("--failed", "All evaluations that failed.")] = False,
    note: Note = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate designs again, past the cache and outside the budget."""
    wanted = [_number(text) for text in numbers or ()]
    if not (wanted or failed):
        raise BadInputError("give the numbers of the evaluations, or --failed")
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        # A mistyped number should not leave the others half done.
        for number in wanted[1:]:
            handle.evaluation(number)
        made = []
        for number in dict.fromkeys([*wanted, *(_failures(handle) if failed else ())]):
            made.append(handle.retry(number, note=note))
            _print_change(made[-1], as_json)
        if not made:
            tell("No failed evaluation is left to retry.")
        _finish(handle, made, as_json, (warning for change in made for warning in change.warnings))


def _failures(handle: JobHandle) -> list[int]:
    failures = [evaluation for evaluation in handle.evaluations() if evaluation.error]
    if outside := sum(bool(evaluation.outside) for evaluation in failures):
        tell(f"Failed designs that the job's variables no longer allow are left out ({outside:,}).")
    return [evaluation.number for evaluation in failures if not evaluation.outside]


def add(
    job: JobId,
    values: Annotated[
        list[str], Argument(metavar="NAME=VALUE... | FILE.csv", help="A design's variables, or a table.")
    ],
    outputs: Annotated[
        list[str] | None, typed_option("--output NAME=VALUE", "A known output of the design. Repeatable.")
    ] = None,
    note: Note = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Add designs to a job. One with outputs is known and free; one without is evaluated next."""
    is_table = len(values) == 1 and ("=" not in values[0] or os.path.isfile(values[0]))  # noqa: PTH113
    if is_table and outputs:
        raise BadInputError("--output goes with NAME=VALUE; a table has its outputs in columns")
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        change = (
            _add_table(handle, Path(values[0]), note)
            if is_table
            else _add_one(handle, values, outputs or [], note)
        )
        _print_change(change, as_json)
        _finish(handle, change, as_json, change.warnings)


def _add_table(handle: JobHandle, path: Path, note: str | None) -> Change:
    table = InitialTable.read(path, handle.get().definition)
    table.tell_notes()
    try:
        change = handle.add_designs(table.designs.values(), note=note)
    except InvalidRequestError as error:
        faults = [table.located(fault) or f"{path}: {fault}" for fault in error.errors]
        raise BadInputError(*faults or [f"{path}: {error}"]) from None
    return _with_rows_named(change, [f"{path}:{line}" for line in table.designs])


def _add_one(handle: JobHandle, values: Sequence[str], outputs: Sequence[str], note: str | None) -> Change:
    texts = typed_values.pairs(values, "width=0.8")
    job = handle.get()
    columns = Columns(job.definition)
    # In `--output mass=3 stress=180`, the second arrives among the variables.
    further = [name for name in texts if outputs and name not in {*columns.variables, *columns.names}]
    known = typed_values.pairs([*outputs, *(f"{name}={texts.pop(name)}" for name in further)], "cost=72.5")
    design: dict[str, Any] = {"variables": typed_values.design(texts, columns)}
    if known:
        usual = dict.fromkeys(columns.objectives, 0.0) | (job.best.outputs if job.best else {})
        design["outputs"] = typed_values.outputs(known, {}, usual, ())
    try:
        return _with_rows_named(handle.add_designs([design], note=note), ["the design"])
    except InvalidRequestError as error:
        faults = [re.sub(r"^designs\[0\]\.(variables[.:] ?)?", "", str(fault)) for fault in error.errors]
        raise BadInputError(*faults or [str(error)]) from None


def _with_rows_named(change: Change, names: Sequence[str]) -> Change:
    """The server knows the designs only by their places in the request."""
    warnings = [re.sub(r"designs\[(\d+)\]", lambda row: names[int(row[1])], text) for text in change.warnings]
    return change.model_copy(update={"warnings": warnings})


def edit(
    job: JobId,
    file: Annotated[
        str | None, Argument(metavar="FILE", help="A job file, whole or partial, or - for standard input.")
    ] = None,
    name: Annotated[str | None, typed_option("--name NAME", "The job's new name.")] = None,
    tags: Annotated[
        list[str] | None, typed_option("--tag TAG", "Repeatable. Replaces all of the job's own.")
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Change a job's bounds, objectives, constraints, algorithm, name or tags. It keeps its results."""
    labels: dict[str, Any] = {} if name is None else {"name": name or None}
    labels |= {"tags": [tag for tag in tags if tag]} if tags else {}
    if not (file or labels):
        raise BadInputError("give a job file, --name or --tag")
    job_file = JobFile.read(file) if file else None
    with connect(url, api_key, data_dir) as client:
        handle = client.job(job)
        if job_file:
            before = (whole := handle.get()).changes
            fields = edited_fields(client, job_file, whole.definition)
            with job_file.locating_errors():
                after = handle.update(**fields | labels)
        else:
            before, after = handle.state().changes, handle.update(**labels)
        made = handle.changes()[before : after.changes] if after.changes > before else []
        for change in made:
            _print_change(change, as_json)
        if not made:
            tell("The job is like that already, so nothing has changed.")
        _finish(handle, None, as_json, (warning for change in made for warning in change.warnings))


def changes(
    job: JobId, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """List a job's edits: what, when, by whom, and after how many evaluations."""
    with connect(url, api_key, data_dir) as client:
        (print_json if as_json else print_changes)(client.job(job).changes())


def _number(text: str) -> int:
    if text.startswith("--"):
        raise BadInputError(f"there is no option {text}")
    if not re.fullmatch(r"-?\d{1,15}", text):
        raise BadInputError(
            f"'{text}' is no evaluation's number; `evoserve evaluations JOB --given` lists them"
        )
    return int(text)


def _print_change(change: Change, as_json: bool) -> None:
    if not as_json:
        print_line(f"Change {change.number}: {change.summary}.")


def _finish(handle: JobHandle, answer: object, as_json: bool, warnings: Iterable[str] = ()) -> None:
    """Shows the job as the edit has left it. In JSON, the server's `answer` stands in its place."""
    for warning in dict.fromkeys(warnings):
        tell(f"Warning: {warning}", "yellow")
    state = updated(handle)
    if as_json:
        print_json(handle.get() if answer is None else answer)
    else:
        print_job(state)


ALL: list[Callable[..., None]] = [correct, retry, add, edit, changes]
# To the parser, a negative number looks like an option.
SETTINGS: Mapping[Callable[..., None], dict[str, Any]] = {
    command: {"ignore_unknown_options": True} for command in (correct, retry)
}
