"""Turns the rows of a CSV file into designs of a job."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from evoserve.cli.exits import BadInputError
from evoserve.cli.files.format_error import FormatError, place
from evoserve.cli.files.initial.cells import Cells
from evoserve.cli.files.initial.exports import without_bookkeeping
from evoserve.cli.files.initial.sheet import decode, read_sheet, tidy

_ELEMENT = re.compile(r"(.+)\[(\d{1,6})\]")


@dataclass(frozen=True)
class InitialTable:
    path: Path
    designs: dict[int, dict[str, Any]]
    """By line."""
    notes: list[str]
    """What the user should know about how the file was read."""

    @classmethod
    def read(cls, path: Path, definition: Mapping[str, Any]) -> Self:
        """`definition` is the job's, with its defaults."""
        try:
            return cls(path, *_read(path.read_bytes(), _Columns(definition)))
        except OSError as error:
            raise BadInputError(f"{path}: {error.strerror}") from None
        except FormatError as error:
            raise BadInputError(f"{place(str(path), error.line)}: {error}") from None


class _Columns:
    """What a job looks for in a table."""

    def __init__(self, definition: Mapping[str, Any]) -> None:
        self.takes_outputs = not definition.get("stages")
        self.variables = {
            heading: variable for variable in definition["variables"] for heading in _headings(variable)
        }
        self.conditional: dict[str, list[str]] = {
            variable["name"]: _headings(variable)
            for variable in definition["variables"]
            if variable.get("active_if")
        }
        """The headings of each variable that a design may be without."""
        self.required = [
            heading
            for heading, variable in self.variables.items()
            if variable["name"] not in self.conditional
        ]
        self.objectives = [objective["name"] for objective in definition["objectives"]]
        formulas = " ".join(constraint["expression"] for constraint in definition.get("constraints", []))
        self.needed = [*self.objectives, *re.findall(r"\b[^\W\d]\w*", formulas)]
        choices = [value for variable in definition["variables"] for value in variable.get("values", [])]
        self.words = {*self.variables, *self.needed, *map(str, choices)}

    def is_numeric(self, heading: str) -> bool:
        if variable := self.variables.get(heading):
            return variable["type"] in ("real", "integer")
        return heading.removeprefix("outputs.").partition("[")[0] in self.needed

    def _absent(self, row: Mapping[str, str]) -> set[str]:
        """The headings of conditional variables without a value. The server checks that they are inactive."""
        absent: set[str] = set()
        for headings in self.conditional.values():
            # Where blank is one of the choices it may mean that, and the server drops an inactive value.
            may_be_blank = headings[0] in row and "" in self.variables[headings[0]].get("values", ())
            if not may_be_blank and not any(tidy(row.get(heading, "")) for heading in headings):
                absent.update(headings)
        return absent

    def design(self, row: Mapping[str, str], cells: Cells, line: int) -> dict[str, Any]:
        variables: dict[str, Any] = {}
        outputs: dict[str, Any] = {}
        absent = self._absent(row)
        given = [heading for heading in self.variables if heading not in absent]
        for heading in (*given, *(heading for heading in row if heading not in self.variables)):
            try:
                if variable := self.variables.get(heading):
                    value = cells.variable(row.get(heading, ""), variable)
                    if variable.get("size"):
                        variables.setdefault(variable["name"], []).append(value)
                    else:
                        variables[heading] = value
                elif self.takes_outputs:
                    name = heading.removeprefix("outputs.")
                    outputs[name] = cells.output(row[heading], needed=self.is_numeric(heading))
            except ValueError as error:
                raise FormatError(f"{heading}: {error}", line) from None
        known = _gathered({name: value for name, value in outputs.items() if value is not None})
        return {"variables": variables, "outputs": known} if known else {"variables": variables}


def _read(content: bytes, columns: _Columns) -> tuple[dict[int, dict[str, Any]], list[str]]:
    text, code_page = decode(content, columns.words)
    sheet = read_sheet(text, columns.required, [*columns.variables, *columns.needed])
    rows, notes = without_bookkeeping(sheet.rows, {*columns.variables, *columns.objectives})
    if not rows:
        raise FormatError("; ".join(["has no design below its header", *notes]))
    # A choice or a remark such as "1,2" tells nothing about how the file writes numbers.
    numbers = (cell for row in rows.values() for heading, cell in row.items() if columns.is_numeric(heading))
    cells = Cells(numbers, sheet.delimiter)
    designs = {line: columns.design(row, cells, line) for line, row in rows.items()}

    outputs = {name for design in designs.values() for name in design.get("outputs", ())}
    missing = [name for name in columns.objectives if name not in outputs]
    if code_page:
        notes.append(f"it is not Unicode, and was read as {code_page}")
    if not columns.takes_outputs:
        notes.append("a job with stages takes no outputs, so every design is evaluated")
    elif outputs and missing:
        notes.append(f"no column gives '{missing[0]}', so every design is evaluated")
    return designs, notes


def _headings(variable: Mapping[str, Any]) -> list[str]:
    name, size = variable["name"], variable.get("size")
    return [f"{name}[{index}]" for index in range(size)] if size else [name]


def _gathered(outputs: Mapping[str, Any]) -> dict[str, Any]:
    """Makes the vector `y` of `y[0]`, `y[1]` and so on."""
    plain: dict[str, Any] = {}
    vectors: dict[str, dict[int, Any]] = {}
    for name, value in outputs.items():
        if element := _ELEMENT.fullmatch(name):
            vectors.setdefault(element[1], {})[int(element[2])] = value
        else:
            plain[name] = value
    if not vectors:
        return plain
    lists = {name: [items.get(index) for index in range(max(items) + 1)] for name, items in vectors.items()}
    return _gathered(plain | lists)
