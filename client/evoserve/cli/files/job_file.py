"""A job file, and errors that point into it."""

import json
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from evoserve.cli.exits import BadInputError
from evoserve.cli.files.format_error import FormatError, place
from evoserve.cli.files.formats import parse
from evoserve.cli.files.initial import InitialTable
from evoserve.cli.files.lines import line_finder
from evoserve.cli.files.tsplib import is_tsplib
from evoserve.errors import InvalidRequestError
from evoserve.models import FieldError, JobDefinition, StopRules
from evoserve.models.problem import field_errors
from evoserve.sdk import Client
from evoserve.sdk.bodies import plain_json


@dataclass(frozen=True)
class JobFile:
    name: str
    text: str
    definition: dict[str, Any]
    table_path: Path | None = None
    """The CSV file from which `with_table` fills in `initial`."""
    table: InitialTable | None = None

    @classmethod
    def read(cls, path: str, initial: Path | None = None, stop: StopRules | None = None) -> Self:
        """`initial` and `stop` replace the file's own."""
        name = "standard input" if path == "-" else path
        try:
            text = _decode(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
            content = parse(text, Path(path).suffix)
        except OSError as error:
            raise BadInputError(f"{name}: {error.strerror}") from None
        except FormatError as error:
            raise BadInputError(f"{place(name, error.line)}: {error}") from None
        with _locating_errors(name, text):
            definition = plain_json(content)
        if not isinstance(definition, dict):
            raise BadInputError(
                f"{name}: should hold one job, with fields such as `variables` and `evaluator`"
            )
        definition.pop("$schema", None)  # it is for editors
        if stop:
            definition["stop"] = stop.model_dump(exclude_unset=True)
        if initial is None and isinstance(own := definition.get("initial"), str):
            initial = Path(path).parent / own
        if initial:
            definition.pop("initial", None)
            if not initial.exists():
                raise BadInputError(f"{initial}: there is no such CSV file of initial designs")
        return cls(name, text, definition, initial)

    def with_fields(self, **fields: object) -> Self:
        return replace(self, definition=self.definition | fields)

    def with_table(self, client: Client) -> Self:
        """Reads the CSV file, if any. That takes the server, which alone knows a plugin's variables."""
        if not self.table_path:
            return self
        table = InitialTable.read(self.table_path, self.validated(client))
        table.tell_notes()
        return replace(self, table=table).with_fields(initial=list(table.designs.values()))

    def validated(self, client: Client) -> dict[str, Any]:
        with self.locating_errors():
            return client.validate(self.definition)

    def locating_errors(self) -> AbstractContextManager[None]:
        """Adds the file and the line to each fault that the server finds in the definition."""
        return _locating_errors(self.name, self.text, self.table)

    def check_fields(self) -> None:
        """Finds the faults that need no server, which excludes those in formulas and plugins."""
        with self.locating_errors():
            try:
                JobDefinition.model_validate(self.definition)
            except ValidationError as error:
                raise InvalidRequestError.of(field_errors(error)) from None


def _decode(content: bytes) -> str:
    # This knows UTF-8, -16 and -32, with or without a byte-order mark, and is not particular to JSON.
    encoding = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        text = content.decode(encoding, errors="replace")
        if not is_tsplib(text):  # there, such bytes can only spoil a name or a comment
            raise _not_unicode(error) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _not_unicode(error: UnicodeDecodeError) -> FormatError:
    line = error.object[: error.start].decode(error.encoding, errors="replace").count("\n") + 1
    byte = error.object[error.start]
    cause = f"the byte 0x{byte:02x} is not valid {error.encoding.upper()}; save the file as UTF-8"
    return FormatError(cause, line)


@contextmanager
def _locating_errors(name: str, text: str, table: InitialTable | None = None) -> Iterator[None]:
    try:
        yield
    except InvalidRequestError as error:
        line_of = line_finder(text)

        def located(fault: FieldError) -> str:
            if table and (in_table := table.located(fault)):
                return in_table
            return f"{place(name, line_of(fault.pointer))}: {fault}"

        faults = [located(fault) for fault in error.errors]
        raise BadInputError(*faults or [f"{name}: {error}"]) from None
