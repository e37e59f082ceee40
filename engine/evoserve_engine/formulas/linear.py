"""Recognizes a linear formula by its structure, and reads off its coefficients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evoserve_engine.arrays import Floats, Indices
from evoserve_engine.formulas.errors import FormulaError
from evoserve_engine.formulas.formula import Formula
from evoserve_engine.formulas.tree import Constant, Kind, Node, Operation, Variable, in_order

_ADDITIVE = {
    "+",
    "-",
    "negative",
    "vector",
    "sum",
    "mean",
    "cumsum",
    "diff",
    "degrees",
    "radians",
}
_PRODUCTS = {"*", "@"}
_LINEAR_IN_THE_FIRST = {"/", "index", "roll"}
# So large that the constant term vanishes beside it, and a power of two, so that dividing by it is exact.
_PROBE = 2.0**200
_PROBED_AT_ONCE = 2**22
_MOST_PROBED = 5 * 10**8


@dataclass(frozen=True)
class Linear:
    """A sparse matrix over the design's columns, and a constant, for each element of a formula."""

    rows: Indices
    columns: Indices
    weights: Floats
    constants: Floats


def _keeps_linearity(node: Node) -> bool:
    """Whether the node is linear if its operands are."""
    if not isinstance(node, Operation):
        return node.kind is not Kind.TEXT
    varying = [index for index, operand in enumerate(node.operands) if not isinstance(operand, Constant)]
    if node.name == "**":
        exponent = node.operands[-1]
        return isinstance(exponent, Constant) and bool((exponent.batch == 1).all())
    if node.name == "if":
        return 0 not in varying
    return (
        node.name in _ADDITIVE
        or (node.name in _PRODUCTS and len(varying) == 1)
        or (node.name in _LINEAR_IN_THE_FIRST and varying == [0])
    )


def linear_form(formula: Formula, first_columns: Mapping[str, int]) -> Linear | None:
    """None unless the formula is linear in these variables, whose columns start at the given places."""
    nodes = in_order(formula.tree)
    if not formula.names <= first_columns.keys() or not all(map(_keeps_linearity, nodes)):
        return None
    shapes = {node.name: node.shape for node in nodes if isinstance(node, Variable)}
    sizes = [math.prod(shape) for shape in shapes.values()]
    columns = np.array(
        [first_columns[name] + i for name, size in zip(shapes, sizes, strict=True) for i in range(size)],
        dtype=np.intp,
    )
    numbers = len(columns) + formula.tree.size
    if len(columns) * numbers > _MOST_PROBED:
        raise FormulaError(f"a linear constraint on {len(columns)} values is too large to analyse")

    def at(points: Floats) -> Floats:
        parts = np.split(points, np.cumsum(sizes, dtype=np.intp), axis=1)
        values = {
            name: part.reshape(len(points), *shape)
            for (name, shape), part in zip(shapes.items(), parts, strict=False)
        }
        return formula(values, len(points)).reshape(len(points), -1)

    constants = at(np.zeros((1, len(columns))))[0]
    found = [(columns[:0], columns[:0], constants[:0])]
    at_once = max(1, _PROBED_AT_ONCE // numbers)
    for start in range(0, len(columns), at_once):
        probes = np.eye(min(at_once, len(columns) - start), len(columns), start) * _PROBE
        with np.errstate(all="ignore"):
            slopes = (at(probes) - at(-probes)) / (2 * _PROBE)
        probed, rows = np.nonzero(slopes)
        found.append((rows, columns[start + probed], slopes[probed, rows]))
    rows, used, weights = map(np.concatenate, zip(*found, strict=True))
    return (
        Linear(rows, used, weights, constants)
        if np.isfinite(weights).all() and np.isfinite(constants).all()
        else None
    )
