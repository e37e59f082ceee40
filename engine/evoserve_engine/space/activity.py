"""Conditional variables: those that are part of a design only where their `active_if` holds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evoserve.models import Variable
from evoserve_engine.arrays import Mask
from evoserve_engine.formulas import Allowance, Formula, FormulaError, Symbol, compile_formula, names_in
from evoserve_engine.formulas.errors import formula_at
from evoserve_engine.formulas.tree import Kind


def compile_conditions(
    variables: Sequence[Variable], symbols: Mapping[str, Symbol], allowance: Allowance
) -> dict[str, Formula]:
    """By variable, in order."""
    conditions = {}
    positions = {variable.name: index for index, variable in enumerate(variables)}
    for index, variable in enumerate(variables):
        if variable.active_if is None:
            continue
        with formula_at("variables", index, "active_if"):
            for name in names_in(variable.active_if, allowance):
                if positions.get(name, -1) >= index:
                    raise FormulaError(f"'{name}' must be listed before the variable that depends on it")
            conditions[variable.name] = condition = compile_formula(variable.active_if, symbols, allowance)
            if condition.tree.kind is not Kind.CONDITION or condition.shape:
                raise FormulaError("should be one condition, such as `ribs > 0` or `steel == 'A36'`")
    return conditions


def without_inactive(
    conditions: Mapping[str, Formula], columns: Mapping[str, NDArray[Any]], count: int
) -> tuple[dict[str, NDArray[Any]], dict[str, Mask]]:
    """The columns with NaN for inactive variables, and for each conditional variable where it is inactive.

    A condition on an inactive variable is undecided, and so does not hold.
    """
    masked, inactive = dict(columns), {}
    for name, condition in conditions.items():
        inactive[name] = condition(masked, count) != 1
        masked[name] = masked[name].astype(object if masked[name].dtype.hasobject else float)
        masked[name][inactive[name]] = np.nan
    return masked, inactive
