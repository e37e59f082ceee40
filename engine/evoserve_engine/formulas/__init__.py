"""The formula language: text is parsed, checked into a tree of array operations, and run on whole batches."""

from evoserve_engine.formulas.constraints import Comparison, compile_constraint
from evoserve_engine.formulas.errors import FormulaError
from evoserve_engine.formulas.formula import Formula, compile_formula, names_in
from evoserve_engine.formulas.limits import Allowance, Limits
from evoserve_engine.formulas.linear import Linear, linear_form
from evoserve_engine.formulas.symbols import Symbol

__all__ = [
    "Allowance",
    "Comparison",
    "Formula",
    "FormulaError",
    "Limits",
    "Linear",
    "Symbol",
    "compile_constraint",
    "compile_formula",
    "linear_form",
    "names_in",
]
