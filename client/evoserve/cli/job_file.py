"""A job file, and errors that point into it."""

import json
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from evoserve.cli.exits import BadInputError
from evoserve.cli.formats import FormatError, line_finder, parse
from evoserve.errors import InvalidRequestError
from evoserve.models import JobDefinition
from evoserve.models.problem import field_errors
from evoserve.sdk.bodies import plain_json


@dataclass(frozen=True)
class JobFile:
    name: str
    text: str
    definition: dict[str, Any]

    @classmethod
    def read(cls, path: str) -> Self:
        name = "standard input" if path == "-" else path
        try:
            text = _decode(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
            content = parse(text, Path(path).suffix)
        except OSError as error:
            raise BadInputError(f"{name}: {error.strerror}") from None
        except FormatError as error:
            raise BadInputError(f"{_place(name, error.line)}: {error}") from None
        with _locating_errors(name, text):
            definition = plain_json(content)
        if not isinstance(definition, dict):
            raise BadInputError(
                f"{name}: should hold one job, with fields such as `variables` and `evaluator`"
            )
        return cls(name, text, definition)

    def locating_errors(self) -> AbstractContextManager[None]:
        """Adds the file and the line to each fault that the server finds in the definition."""
        return _locating_errors(self.name, self.text)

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
        line = error.object[: error.start].decode(error.encoding, errors="replace").count("\n") + 1
        byte = error.object[error.start]
        cause = f"the byte 0x{byte:02x} is not valid {error.encoding.upper()}; save the file as UTF-8"
        raise FormatError(cause, line) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def _locating_errors(name: str, text: str) -> Iterator[None]:
    try:
        yield
    except InvalidRequestError as error:
        line_of = line_finder(text)
        faults = [f"{_place(name, line_of(fault.pointer))}: {fault}" for fault in error.errors]
        raise BadInputError(*faults or [f"{name}: {error}"]) from None


def _place(name: str, line: int | None) -> str:
    return f"{name}:{line}" if line else name
