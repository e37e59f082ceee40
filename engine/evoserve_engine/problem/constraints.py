"""Turns a job's constraints into margins and one violation for each design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from evoserve.models import Constraint
from evoserve_engine.arrays import Floats, Mask
from evoserve_engine.formulas import Comparison, FormulaError, Symbol, compile_constraint, names_in
from evoserve_engine.problem.outputs import Columns
from evoserve_engine.problem.symbols import formula_at

EQUALITY_TOLERANCE = 1e-4
# Stands for a margin that cannot be computed, such as the root of a negative number. Infinity means "failed".
UNDEFINED = 1e100
_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True)
class _Part:
    """One comparison of one constraint."""

    constraint: int
    comparison: Comparison
    width: int | None
    """None if it uses outputs of unknown shape, and so gets one column, for its worst element."""


class Constraints:
    def __init__(
        self, constraints: Sequence[Constraint], symbols: Mapping[str, Symbol], *, closed: bool
    ) -> None:
        """`closed` says that `symbols` holds every output. Otherwise an unknown name is taken for one."""
        self._constraints = constraints
        self._symbols = dict(symbols)
        self._parts: list[_Part] = []
        self.open_outputs: list[str] = []
        for index, constraint in enumerate(constraints):
            with formula_at("constraints", index):
                for name in () if closed else names_in(constraint.expression):
                    if name not in self._symbols:
                        self._symbols[name] = Symbol(shape=None)
                        self.open_outputs.append(name)
                for comparison in compile_constraint(constraint.expression, self._symbols):
                    self._parts.append(_Part(index, comparison, self._width(comparison)))
        self.names = {name for part in self._parts for name in part.comparison.margin.names}
        self._by_shapes: dict[tuple[tuple[int, ...], ...], list[Comparison]] = {}

        widths = [part.width or 1 for part in self._parts]
        self.equalities: Mask = np.repeat([p.comparison.equality for p in self._parts], widths).astype(bool)

    def _width(self, comparison: Comparison) -> int | None:
        margin = comparison.margin
        if margin.shape is None or not margin.names.isdisjoint(self.open_outputs):
            return None
        return int(np.prod(margin.shape))

    def _comparisons(self, values: Columns) -> list[Comparison]:
        if not self.open_outputs:
            return [part.comparison for part in self._parts]
        shapes = tuple(values[name].shape[1:] for name in self.open_outputs)
        if shapes not in self._by_shapes:
            symbols = self._symbols | dict(zip(self.open_outputs, map(Symbol, shapes), strict=True))
            self._by_shapes[shapes] = [
                comparison
                for constraint in self._constraints
                for comparison in _compile_for_outputs(constraint.expression, symbols)
            ]
        return self._by_shapes[shapes]

    def misfit(self, values: Columns) -> str | None:
        """Why outputs of these shapes cannot be put into the constraints, if they cannot."""
        try:
            self._comparisons(values)
        except FormulaError as error:
            return str(error)
        return None

    def _excess(self, part: _Part, margins: Floats) -> Floats:
        """Above zero where the comparison is missed."""
        tolerance = self._constraints[part.constraint].tolerance
        if part.comparison.equality:
            return np.abs(margins) - (EQUALITY_TOLERANCE if tolerance is None else tolerance)
        return margins - (tolerance or 0.0) + (_TINY if part.comparison.strict else 0.0)

    def slack(self, margins: Floats) -> list[tuple[float | None, bool]]:
        """From one design's margins: the room that each constraint has left, if defined, and if it is met."""
        worst = [-np.inf] * len(self._constraints)
        ends = np.cumsum([part.width or 1 for part in self._parts], dtype=np.intp)
        for part, own in zip(self._parts, np.split(margins, ends), strict=False):
            worst[part.constraint] = max(worst[part.constraint], float(self._excess(part, own).max()))
        return [(0.0 - excess if abs(excess) < UNDEFINED / 2 else None, excess <= 0) for excess in worst]

    def measure(self, values: Columns, count: int) -> tuple[Floats, Floats]:
        """Margins and violations, from the variables and outputs of `count` designs."""
        violation = np.zeros(count)
        if not self._parts:
            return np.empty((count, 0)), violation
        columns = []
        for part, comparison in zip(self._parts, self._comparisons(values), strict=True):
            margins = comparison.margin(values, count).reshape(count, -1)
            margins = np.maximum(np.fmin(margins, UNDEFINED), -UNDEFINED)
            excess = self._excess(part, margins)
            violation += np.maximum(excess, 0.0).sum(axis=1)
            if part.width is None:
                margins = np.take_along_axis(margins, excess.argmax(axis=1, keepdims=True), axis=1)
            columns.append(margins)
        return np.hstack(columns), violation


def _compile_for_outputs(text: str, symbols: Mapping[str, Symbol]) -> list[Comparison]:
    try:
        return compile_constraint(text, symbols)
    except FormulaError as error:
        raise FormulaError(f"the constraint '{text}' does not fit the evaluator's outputs: {error}") from None
