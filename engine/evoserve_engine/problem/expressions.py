"""The `expression` evaluator."""

from collections.abc import Mapping

from evoserve.models import ExpressionEvaluator
from evoserve_engine.arrays import Columns
from evoserve_engine.formulas import Allowance, Formula, Symbol, compile_formula
from evoserve_engine.formulas.errors import formula_at
from evoserve_engine.problem.symbols import declare


class Expressions:
    """Named formulas, each over the variables, the constants and the formulas before it."""

    def __init__(
        self, evaluator: ExpressionEvaluator, inputs: Mapping[str, Symbol], allowance: Allowance
    ) -> None:
        self.symbols = dict(inputs)
        self.formulas: dict[str, Formula] = {}
        for name, text in evaluator.outputs.items():
            location = ("evaluator", "outputs", name)
            with formula_at(*location):
                self.formulas[name] = compile_formula(text, self.symbols, allowance)
                allowance.spend("max_output_values", self.formulas[name].tree.size)
            declare(self.symbols, name, Symbol(self.formulas[name].shape), location)

    def __call__(self, variables: Columns, count: int) -> Columns:
        values = dict(variables)
        for name, formula in self.formulas.items():
            values[name] = formula(values, count)
        return {name: values[name] for name in self.formulas}
