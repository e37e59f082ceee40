"""The names that a job's formulas may use."""

import numpy as np

from evoserve.models import BooleanVariable, ChoiceVariable, FormulaVariable, JobDefinition, Variable
from evoserve.models.base import Location, invalid
from evoserve_engine.formulas import Symbol


def declare(symbols: dict[str, Symbol], name: str, symbol: Symbol, location: Location) -> None:
    if name in symbols:
        raise invalid((location, f"the name '{name}' is already taken by a variable or a constant"))
    symbols[name] = symbol


def _symbol(variable: Variable) -> Symbol:
    if isinstance(variable, FormulaVariable):
        return Symbol(is_formula=True)
    shape = () if variable.size is None else (variable.size,)
    if isinstance(variable, BooleanVariable):
        return Symbol(shape, (False, True))
    return Symbol(shape, tuple(variable.values) if isinstance(variable, ChoiceVariable) else None)


def input_symbols(definition: JobDefinition) -> dict[str, Symbol]:
    """The variables and the constants."""
    symbols: dict[str, Symbol] = {}
    for index, variable in enumerate(definition.variables or ()):
        declare(symbols, variable.name, _symbol(variable), ("variables", index, "name"))
    for name, value in definition.constants.items():
        try:
            array = np.array(value, dtype=float)
        except ValueError:
            raise invalid((("constants", name), "the rows of a matrix must have the same length")) from None
        if not array.size:
            raise invalid((("constants", name), "should not be empty"))
        declare(symbols, name, Symbol(array.shape, value=array), ("constants", name))
    return symbols
