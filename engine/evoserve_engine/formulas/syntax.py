"""A formula as it was written, before its names have a meaning."""

from collections.abc import Iterator
from dataclasses import dataclass

from evoserve_engine.formulas.errors import Span


@dataclass(slots=True)
class Syntax:
    span: Span
    parts: list["Syntax"]


@dataclass(slots=True)
class Literal(Syntax):
    value: float | str


@dataclass(slots=True)
class Name(Syntax):
    name: str


@dataclass(slots=True)
class Prefix(Syntax):
    operator: str


@dataclass(slots=True)
class Chain(Syntax):
    """Parts joined by operators of one precedence. It is flat, so that a long sum is not a deep one."""

    operators: list[str]


class Conditional(Syntax):
    """Its parts are in the written order: `a if condition else b`."""


@dataclass(slots=True)
class Call(Syntax):
    function: str
    has_axis: bool
    """Whether the last part was written `axis=...`."""


class Subscript(Syntax):
    """Its parts are the array and then an index or a slice for each axis."""


class Slice(Syntax):
    """Its parts are start, stop and step."""


class Omitted(Syntax):
    """A part of a slice that was left out."""


class Vector(Syntax):
    """Its parts are the elements."""


@dataclass(slots=True)
class Loop(Syntax):
    """`for name in source if filter`. Its parts are the source and any filters."""

    name: str


@dataclass(slots=True)
class Comprehension(Syntax):
    """Its only part is the element that the loops repeat."""

    loops: list[Loop]


def height(root: Syntax) -> int:
    """The most levels inside one another, with each loop as one."""
    most, stack = 0, [(root, 1)]
    while stack:
        syntax, level = stack.pop()
        most = max(most, level)
        loops = syntax.loops if isinstance(syntax, Comprehension) else []
        stack += [(part, level + max(1, len(loops))) for part in (*syntax.parts, *loops)]
    return most


def free_names(syntax: Syntax, bound: frozenset[str] = frozenset()) -> Iterator[Name]:
    """Every use of a name that no `for` gives a value, in the written order."""
    if isinstance(syntax, Name) and syntax.name not in bound:
        yield syntax
    loops = syntax.loops if isinstance(syntax, Comprehension) else []
    inside = bound.union(loop.name for loop in loops) if loops else bound
    for part in syntax.parts:
        yield from free_names(part, inside)
    for loop in loops:
        source, *filters = loop.parts
        yield from free_names(source, bound)
        bound |= {loop.name}
        for condition in filters:
            yield from free_names(condition, bound)
