"""What a job file, whole or partial, changes in a job that exists."""

from collections.abc import Mapping
from typing import Any

from evoserve.cli.files.initial import InitialTable
from evoserve.cli.files.job_file import JobFile
from evoserve.display.terminal import tell
from evoserve.errors import InvalidRequestError
from evoserve.models import FieldError, JobPatch
from evoserve.sdk import Client

_LABELS = ("name", "tags")
_PROBLEM = ("variables", "evaluator", "objectives", "constraints", "constants", "stages")
_ADVICE = {
    "stop": "change it with `evoserve resume JOB --stop RULE=NUMBER`",
    "initial": "add designs with `evoserve add`",
}


def edited_fields(client: Client, file: JobFile, definition: Mapping[str, Any]) -> dict[str, Any]:
    """The file's editable fields. Raises if any of its other fields differs from the job's `definition`."""
    written = file.definition
    fields = {name: value for name, value in written.items() if name in JobPatch.model_fields}
    if fields == written and not file.table_path:
        return fields
    with file.locating_errors():
        filled = client.validate(_completed(written, definition))
        fixed = [name for name in written if name not in fields and name != "initial"]
        different = [name for name in fixed if filled.get(name) != definition.get(name)]
        if "seed" in different and written["seed"] is None:
            different.remove("seed")  # the server has drawn another
        if _changes_initial(file, definition):
            different.append("initial")
        if different:
            raise InvalidRequestError.of([_refusal(name, filled, definition) for name in different])
    if "evaluator" in written:
        _tell_what_stays(file, definition)
    if all(filled.get(name) == definition.get(name) for name in fields if name not in _LABELS):
        # In their short forms these would count as changes, which a cheap job refuses.
        return {name: fields[name] for name in _LABELS if name in fields}
    return fields


def _completed(written: Mapping[str, Any], definition: Mapping[str, Any]) -> dict[str, Any]:
    """A whole job, so that the server can fill in the file's defaults as it did the job's."""
    base = {name: definition[name] for name in _PROBLEM if name in definition}
    if base["evaluator"]["type"] == "callback":
        # Its secrets are redacted, so it cannot be sent back. This one has the same defaults.
        base["evaluator"] = {"type": "external", "name": "callback"}
    return base | {name: value for name, value in written.items() if name != "initial"}


def _changes_initial(file: JobFile, definition: Mapping[str, Any]) -> bool:
    if file.table_path:
        initial: Any = list(InitialTable.read(file.table_path, definition).designs.values())
    elif "initial" in file.definition:
        initial = file.definition["initial"]
    else:
        return False
    if isinstance(initial, list) and all(isinstance(design, dict) for design in initial):
        initial = [{part: value for part, value in design.items() if value is not None} for design in initial]
    return bool((initial or None) != (definition.get("initial") or None))


def _refusal(name: str, filled: Mapping[str, Any], definition: Mapping[str, Any]) -> FieldError:
    ours, theirs, location = filled.get(name), definition.get(name), [name]
    while isinstance(ours, dict) and isinstance(theirs, dict):
        part = next(part for part in (*ours, *theirs) if ours.get(part, ...) != theirs.get(part, ...))
        ours, theirs, location = ours.get(part), theirs.get(part), [*location, part]
    has = "" if isinstance(theirs, dict | list) else f" ({'none' if theirs is None else theirs})"
    advice = _ADVICE.get(name, "submit a new job")
    message = f"differs from the job's{has}, and cannot be edited; take `{name}` out of the file, or {advice}"
    return FieldError.at(tuple(location), message)


def _tell_what_stays(file: JobFile, definition: Mapping[str, Any]) -> None:
    """Whoever edits a whole file may expect these to count."""
    evaluator = definition["evaluator"]
    if (
        definition.get("constraints")
        and "constraints" not in file.definition
        and evaluator["type"] != "plugin"
    ):
        tell(f"{file.name} has no `constraints`, so the job keeps its own. `constraints: []` removes them.")
    if evaluator.get("secret") or evaluator.get("headers"):
        tell("The evaluator's secret and headers cannot be compared or edited, and stay as they are.")
