"""The one error that a formula can cause, and how it points at the offending piece."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from evoserve.models.base import invalid


class Span(NamedTuple):
    """A piece of a formula's text."""

    text: str
    start: int
    end: int

    def through(self, last: "Span") -> "Span":
        return Span(self.text, self.start, last.end)

    def __str__(self) -> str:
        line = self.text.count("\n", 0, self.start) + 1
        column = self.start - self.text.rfind("\n", 0, self.start)
        place = f"line {line}, column {column}" if "\n" in self.text.strip() else f"column {column}"
        piece = " ".join(self.text[self.start : self.end].split())
        return f"in `{excerpt(piece)}` at {place}" if piece else "at the end of the formula"


class FormulaError(ValueError):
    """A fault in a formula, worded for the person who wrote it."""

    def __init__(self, cause: str, span: Span | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.span = span

    def __str__(self) -> str:
        return self.cause if self.span is None else f"{self.cause} ({self.span})"


def excerpt(text: str) -> str:
    """A user's text made fit for a message: short, and printable in any encoding of Unicode."""
    short = text if len(text) <= 60 else f"{text[:40]} ... {text[-15:]}"
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in short)


@contextmanager
def formula_at(*location: str | int) -> Iterator[None]:
    """Reports a bad formula as a fault of this field."""
    try:
        yield
    except FormulaError as error:
        raise invalid((location, str(error))) from None
