"""The names that a job's formulas may use."""

from typing import Any

import numpy as np

from evoserve.models import BooleanVariable, ChoiceVariable, JobDefinition, Variable
from evoserve.models.base import Location, invalid
from evoserve_engine.formulas import Symbol


def declare(symbols: dict[str, Symbol], name: str, symbol: Symbol, location: Location) -> None:
    if name in symbols:
        raise invalid((location, f"the name '{name}' is already taken by a variable or a constant"))
    symbols[name] = symbol


def _choices(variable: Variable) -> tuple[Any, ...] | None:
    if isinstance(variable, BooleanVariable):
        return (False, True)
    return tuple(variable.values) if isinstance(variable, ChoiceVariable) else None


def input_symbols(definition: JobDefinition) -> dict[str, Symbol]:
    """The variables and the constants."""
    symbols: dict[str, Symbol] = {}
    for index, variable in enumerate(definition.variables or ()):
        shape = () if variable.size is None else (variable.size,)
        declare(symbols, variable.name, Symbol(shape, _choices(variable)), ("variables", index, "name"))
    for name, value in definition.constants.items():
        try:
            array = np.array(value, dtype=float)
        except ValueError:
            raise invalid((("constants", name), "the rows of a matrix must have the same length")) from None
        if not array.size:
            raise invalid((("constants", name), "should not be empty"))
        declare(symbols, name, Symbol(array.shape, value=array), ("constants", name))
    return symbols
