"""Turns the rows of a CSV file into designs of a job."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from evoserve.cli.exits import BadInputError
from evoserve.cli.files.format_error import FormatError, place
from evoserve.cli.files.initial.cells import Cells
from evoserve.cli.files.initial.columns import Columns
from evoserve.cli.files.initial.exports import without_bookkeeping
from evoserve.cli.files.initial.sheet import decode, read_sheet
from evoserve.display.terminal import tell
from evoserve.models import FieldError

_MOST_UNLISTED = 5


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
            return cls(path, *_read(path.read_bytes(), Columns(definition)))
        except OSError as error:
            raise BadInputError(f"{path}: {error.strerror}") from None
        except FormatError as error:
            raise BadInputError(f"{place(str(path), error.line)}: {error}") from None

    def tell_notes(self) -> None:
        for note in self.notes:
            tell(f"{self.path}: {note}")

    def located(self, fault: FieldError) -> str | None:
        """The server's fault in one of these designs, at its line."""
        if not (row := re.fullmatch(r"(?:initial|designs)\[(\d+)\]\.?(.*)", fault.path)):
            return None
        line, column = list(self.designs)[int(row[1])], row[2].removeprefix("variables.")
        return f"{self.path}:{line}: {column}: {fault.message}"


def _read(content: bytes, columns: Columns) -> tuple[dict[int, dict[str, Any]], list[str]]:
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
    for cause, line in list(columns.unlisted.items())[:_MOST_UNLISTED]:
        notes.append(f"line {line} is kept, but cannot win: {cause}")
    if code_page:
        notes.append(f"it is not Unicode, and was read as {code_page}")
    if not columns.takes_outputs:
        notes.append("a job with stages takes no outputs, so every design is evaluated")
    elif outputs and missing:
        notes.append(f"no column gives '{missing[0]}', so every design is evaluated")
    return designs, notes
