"""The variables of a problem."""

import math
import re
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StrictBool, StrictInt, StrictStr, TypeAdapter, WrapValidator, model_validator

from evoserve.models.base import (
    IN_PARTS,
    LARGEST_WHOLE,
    Count,
    Flag,
    Input,
    Name,
    Number,
    Numbers,
    Whole,
    by_type,
    invalid,
    one_of,
)

# Leaves room to add and scale values without overflow.
WIDEST_RANGE = 1e300
# The search holds a distance for every pair of items, and adds and squares them.
MOST_HINTED_ITEMS = 5000
_FARTHEST = 1e150

LONGEST_VECTOR = 1_000_000

Size = Annotated[Count, Field(le=LONGEST_VECTOR)]
Wholes = Annotated[list[Whole], Field(fail_fast=True)]
ChoiceValue = Annotated[StrictBool | StrictInt | Number | StrictStr, one_of("text, a number or a boolean")]

Coordinate = Annotated[Number, Field(ge=-_FARTHEST, le=_FARTHEST)]
Distance = Annotated[Number, Field(ge=0, le=_FARTHEST)]


def _refuse_repeats(field: str, values: Sequence[Any]) -> None:
    seen = set()
    for index, value in enumerate(values):
        if (type(value), value) in seen:
            raise invalid(((field, index), f"{value!r} is listed twice"))
        seen.add((type(value), value))


class _Variable(Input):
    name: Name
    active_if: str | None = None
    """A condition on earlier variables. Where it does not hold, this variable is left out of the design."""


class _MaybeVector(_Variable):
    size: Size | None = None
    """Makes the variable a vector of this length."""


class RangedVariable(_MaybeVector):
    """What real and integer variables share."""

    low: Number | Sequence[Number]
    high: Number | Sequence[Number]
    step: Number | None = None
    log: Flag = False
    """Search on a logarithmic scale."""

    def ranges(self) -> list[tuple[float, float]]:
        """The bounds of each element."""
        lows, highs = (
            bound if isinstance(bound, Sequence) else [bound] * (self.size or 1)
            for bound in (self.low, self.high)
        )
        return list(zip(lows, highs, strict=True))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field, bound in (("low", self.low), ("high", self.high)):
            if isinstance(bound, list) and len(bound) != self.size:
                cause = f"size is {self.size}" if self.size else "the variable has no size"
                raise invalid(((field,), f"has {len(bound)} values, but {cause}"))
        alike = not isinstance(self.low, Sequence) and not isinstance(self.high, Sequence)
        for low, high in (self.model_copy(update={"size": None}) if alike else self).ranges():
            if low > high:
                raise invalid((("low",), f"low ({low}) is above high ({high}) for '{self.name}'"))
            if high - low > WIDEST_RANGE:
                raise invalid((("high",), f"the range of '{self.name}' is wider than {WIDEST_RANGE}"))
            if self.log and low <= 0:
                raise invalid((("low",), f"a log scale needs low above 0, but '{self.name}' has {low}"))
            if self.step and (high - low) / self.step > LARGEST_WHOLE:
                raise invalid((("step",), f"is too small for the range of '{self.name}'"))
        return self


class RealVariable(RangedVariable):
    """A float between two bounds, both included."""

    type: Literal["real"] = "real"
    low: Annotated[Number | Numbers, one_of("a finite number or a list of them")]
    high: Annotated[Number | Numbers, one_of("a finite number or a list of them")]
    step: Annotated[Number, Field(gt=0)] | None = None
    """Allow only `low`, `low + step`, and so on."""


class IntegerVariable(RangedVariable):
    """A whole number between two bounds, both included."""

    type: Literal["integer"] = "integer"
    low: Annotated[Whole | Wholes, one_of("a whole number or a list of them")]
    high: Annotated[Whole | Wholes, one_of("a whole number or a list of them")]
    step: Count | None = None
    """Allow only `low`, `low + step`, and so on."""


class BooleanVariable(_MaybeVector):
    """True or false."""

    type: Literal["boolean"] = "boolean"


class ChoiceVariable(_MaybeVector):
    """One of a list of values, which the evaluator gets exactly as written."""

    type: Literal["choice"] = "choice"
    values: Annotated[list[ChoiceValue], Field(min_length=1), IN_PARTS]
    ordered: Flag = False
    """Neighbours in the list are alike, as with a table of beam sizes."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, value in enumerate(self.values):
            if isinstance(value, int) and abs(value) > sys.float_info.max:
                raise invalid((("values", index), "is too large for a number; give it as text"))
        _refuse_repeats("values", self.values)
        return self


class PermutationVariable(_Variable):
    """An ordering of 0 ... size-1."""

    type: Literal["permutation"] = "permutation"
    size: Size
    coordinates: (
        Annotated[list[Annotated[list[Coordinate], Field(min_length=1, fail_fast=True)]], IN_PARTS] | None
    ) = None
    """A hint that the order is a closed tour, in which near items should be adjacent: a point for each item.

    Hints only suggest designs. Evaluations decide which are kept.
    """
    distances: Annotated[list[Annotated[list[Distance], Field(fail_fast=True)]], IN_PARTS] | None = None
    """The same hint as a square table: row i holds the distances from item i to every item."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coordinates is not None and self.distances is not None:
            raise invalid((("distances",), "give either coordinates or distances, not both"))
        field = "distances" if self.coordinates is None else "coordinates"
        if (rows := getattr(self, field)) is None:
            return self
        if self.size > MOST_HINTED_ITEMS:
            raise invalid(((field,), f"can be given for at most {MOST_HINTED_ITEMS} items"))
        if len(rows) != self.size:
            raise invalid(((field,), f"has {len(rows)} rows, but size is {self.size}"))
        width, source = (self.size, "size is") if field == "distances" else (len(rows[0]), "the first has")
        for index, row in enumerate(rows):
            if len(row) != width:
                raise invalid(((field, index), f"has {len(row)} values, but {source} {width}"))
        return self


_Binary = Literal["+", "-", "*", "/", "pdiv", "ppow", "min", "max"]
_Unary = Literal["neg", "abs", "sqrt", "psqrt", "exp", "log", "plog", "sin", "cos", "tan", "atan", "tanh"]
FormulaFunction = Literal[_Binary, _Unary]
FUNCTION_ARITIES = dict.fromkeys(get_args(_Binary), 2) | dict.fromkeys(get_args(_Unary), 1)
USUAL_FUNCTIONS: tuple[FormulaFunction, ...] = ("+", "-", "*", "pdiv")
USUAL_DEPTH = 8
RESERVED_WORDS = ("and", "or", "not", "in", "if", "else", "for")


def input_fault(name: str) -> str | None:
    """Why a formula cannot hold this name, if it cannot."""
    if name in RESERVED_WORDS:
        return f"'{name}' is a reserved word in formulas; choose another name"
    if not re.fullmatch(r"[^\W\d]\w*", name):
        return f"{name!r} cannot stand in a formula; use letters, digits and _, and no digit first"
    return None


class ConstantRange(Input):
    """Every number between two bounds, both included, that has at most so many decimals."""

    # With these limits, a double holds each such number's digits exactly.
    low: Annotated[Number, Field(ge=-1e6, le=1e6)]
    high: Annotated[Number, Field(ge=-1e6, le=1e6)]
    decimals: Annotated[Whole, Field(ge=0, le=9)] = 3

    def multiples(self) -> range:
        """The numbers, in units of their last decimal."""
        low, high = (Fraction(str(bound)) * 10**self.decimals for bound in (self.low, self.high))
        return range(math.ceil(low), math.floor(high) + 1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.multiples():
            cause = f"no number with {self.decimals} decimals lies from {self.low} up to {self.high}"
            raise invalid((("low",), cause))
        return self


_NUMBERS = TypeAdapter[list[float]](Numbers)


def _constants(data: Any, _handler: Any) -> list[float] | ConstantRange:
    # Choosing the form here keeps the other form's errors out of the answer.
    if isinstance(data, dict | ConstantRange):
        return ConstantRange.model_validate(data)
    return _NUMBERS.validate_python(data)


class FormulaVariable(_Variable):
    """A formula, which the evaluator gets as text."""

    type: Literal["formula"] = "formula"
    inputs: Annotated[list[Name], Field(min_length=1, max_length=1000)]
    """The names that it may use. The evaluator gives them their values."""
    functions: Annotated[list[FormulaFunction], Field(min_length=1), IN_PARTS] = list(USUAL_FUNCTIONS)
    """What it is built from. `neg` is a minus sign. `pdiv`, `ppow`, `psqrt` and `plog` take any argument."""
    constants: Annotated[list[Number] | ConstantRange, WrapValidator(_constants)] = []
    """The numbers that it may hold: a list, or a range."""
    max_depth: Annotated[Count, Field(le=20)] = USUAL_DEPTH
    """The most functions that may be inside one another: 1 in `x + y`, and 2 in `x + y + z`."""
    max_size: Annotated[Count, Field(le=1000)] = 100
    """The most functions, inputs and constants in all: 3 in `x + y`."""

    @property
    def most_nodes(self) -> int:
        """The size of the largest formula within both limits."""
        arity = max(FUNCTION_ARITIES[name] for name in self.functions)
        return min(self.max_size, sum(int(arity**depth) for depth in range(self.max_depth + 1)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, name in enumerate(self.inputs):
            if cause := input_fault(name):
                raise invalid((("inputs", index), cause))
        for field in ("inputs", "functions", "constants"):
            if isinstance(values := getattr(self, field), list):
                _refuse_repeats(field, values)
        return self


Variable = Annotated[
    RealVariable | IntegerVariable | BooleanVariable | ChoiceVariable | PermutationVariable | FormulaVariable,
    Field(discriminator="type"),
    by_type(["real", "integer", "boolean", "choice", "permutation", "formula"], default="real"),
]
