"""RFC 9457 problem documents."""

from pydantic import ValidationError

from evoserve.models.base import Location, Output


class FieldError(Output):
    """One thing that is wrong with a request."""

    path: str
    """The field as a person writes it, such as `variables[0].low`. Empty for the body as a whole."""
    pointer: str
    """The same field as a JSON Pointer."""
    message: str

    @classmethod
    def at(cls, location: Location, message: str) -> "FieldError":
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
        pointer = "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in location)
        return cls(path=path.removeprefix("."), pointer=pointer, message=message)

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class ProblemDocument(Output):
    """The body of every error response."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []


def field_errors(error: ValidationError) -> list[FieldError]:
    return [FieldError.at(detail["loc"], detail["msg"]) for detail in error.errors()]
