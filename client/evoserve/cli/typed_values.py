"""Outputs and designs that were typed as `name=value`. What could be read in two ways is refused."""

import copy
import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from evoserve.cli.exits import BadInputError
from evoserve.cli.files.format_error import FormatError
from evoserve.cli.files.initial.cells import Cells
from evoserve.cli.files.initial.columns import Columns
from evoserve.models.base import suggestion

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_ELEMENT = re.compile(r"(.+)\[(\d{1,6})\]")
_KINDS = {bool: "true or false", int: "a number", float: "a number", list: "a list, such as [1.5, 2]"}


def pairs(words: Sequence[str], example: str) -> dict[str, str]:
    """The text of each value, by name."""
    texts: dict[str, str] = {}
    for word in words:
        name, equals, text = (part.strip() for part in word.partition("="))
        if name.startswith("--"):
            raise BadInputError(f"there is no option {name}")
        if not (name and equals):
            raise BadInputError(f"'{word}' should be NAME=VALUE without spaces, such as {example}")
        if name in texts:
            raise BadInputError(f"'{name}' is given twice")
        texts[name] = text
    return texts


def _number(name: str, text: str) -> float:
    if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
        raise BadInputError(
            f"{name}={text}: should be a finite number such as 72.5, without commas or a unit"
        )
    return int(text) if text.lstrip("+-").isdecimal() and abs(float(text)) < 2**53 else float(text)


def _json(name: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise BadInputError(f'{name}={text}: should be JSON, such as [1.5, 2] or "text"') from None


def _output(name: str, text: str, like: object) -> Any:
    """`like` is another value of this output, if there is one."""
    if text.startswith(("[", "{", '"')):
        value = _json(name, text)
    elif text.lower() in ("true", "false"):
        value = text.lower() == "true"
    elif _NUMBER.fullmatch(text) or type(like) in (int, float):
        value = _number(name, text)
    elif isinstance(like, str) or type(like) in _KINDS:
        value = text
    else:
        advice = f"""for text, write '{name}="{text}"'"""
        raise BadInputError(
            f"{name}={text}: should be a number such as 72.5, without commas or a unit; {advice}"
        )
    if (kind := _KINDS.get(type(like))) and kind != _KINDS.get(type(value)):
        raise BadInputError(f"{name}={text}: should be {kind}")
    return value


def outputs(
    texts: Mapping[str, str], kept: Mapping[str, Any], usual: Mapping[str, Any], variables: Collection[str]
) -> dict[str, Any]:
    """`kept`, with the typed values laid over it. The job's `usual` outputs show names and types."""
    made = copy.deepcopy(dict(kept))
    known = {**usual, **{name: value for name, value in kept.items() if type(usual.get(name)) not in _KINDS}}
    for name, text in texts.items():
        if name not in known and (element := _ELEMENT.fullmatch(name)):
            vector, index = made.get(element[1]), int(element[2])
            if not (isinstance(vector, list) and index < len(vector)):
                raise BadInputError(
                    f"there is no {name} to change; give the whole list: '{element[1]}=[1.5, 2]'"
                )
            vector[index] = _output(name, text, vector[index])
            continue
        if kept and name not in known:
            _check_new_name(name, known, variables)
        made[name] = _output(name, text, known.get(name))
    return made


def _check_new_name(name: str, known: Collection[str], variables: Collection[str]) -> None:
    """A misspelt name would add an output, and leave the wrong one as it was."""
    if name in variables:
        raise BadInputError(
            f"'{name}' is a variable; only outputs can be corrected. `add` takes a new design"
        )
    if (hint := suggestion(name, known)).endswith("?"):
        raise BadInputError(f"there is no output '{name}'{hint} To add it, name all outputs, with --replace")


def design(texts: Mapping[str, str], columns: Columns) -> dict[str, Any]:
    """The variables, read as the cells of a table are. A vector is `x=[1, 2]`, or `x[0]=1 x[1]=2`."""
    row: dict[str, str] = {}
    for name, text in texts.items():
        for heading, cell in _cells(name, text, columns).items():
            if heading in row:
                raise BadInputError(f"'{heading}' is given twice")
            if columns.variables[heading]["type"] in ("real", "integer", "permutation"):
                _number(heading, cell)
            row[heading] = cell
    if missing := [heading for heading in columns.required if heading not in row]:
        raise BadInputError(f"every variable needs a value, and there is none for {', '.join(missing[:10])}")
    try:
        variables: dict[str, Any] = columns.design(row, Cells((), ","), line=None, known=True)["variables"]
    except FormatError as error:
        raise BadInputError(str(error)) from None
    return variables


def _cells(name: str, text: str, columns: Columns) -> dict[str, str]:
    if name in columns.variables:
        return {name: text}
    headings = [heading for heading, variable in columns.variables.items() if variable["name"] == name]
    if not headings:
        hint = suggestion(name, columns.names)
        raise BadInputError(f"there is no variable '{name}'{hint} (an output goes after --output)")
    items = _json(name, text) if text.startswith("[") else []
    if len(items) != len(headings):
        raise BadInputError(f"{name}={text}: should be a list of {len(headings)} values in square brackets")
    cells = (item if isinstance(item, str) else json.dumps(item) for item in items)
    return dict(zip(headings, cells, strict=True))
