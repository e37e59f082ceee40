"""Operations that treat each element alone: arithmetic, comparisons and logic."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from evoserve_engine.formulas.errors import FormulaError
from evoserve_engine.formulas.symbols import Shape
from evoserve_engine.formulas.tree import Batch, Builder, Constant, Kernel, Kind, Node, describe

_ARITHMETIC: dict[str, Kernel] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.remainder,
}
_RELATIONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def common_shape(nodes: Sequence[Node]) -> Shape:
    shape = nodes[0].shape
    for node in nodes[1:]:
        if node.shape and node.shape != shape:
            try:
                shape = np.broadcast_shapes(shape, node.shape) if shape else node.shape
            except ValueError:
                raise FormulaError(f"cannot combine {describe(shape)} with {describe(node.shape)}") from None
    return shape


def widening(node: Node, axes: int) -> tuple[Any, ...]:
    """The index that gives each design that many axes, so that broadcasting leaves the batch axis alone."""
    return (slice(None), *[None] * (axes - len(node.shape)))


def elementwise(
    build: Builder, name: str, kernel: Kernel, operands: Sequence[Node], kind: Kind = Kind.NUMBER
) -> Node:
    shape = common_shape(operands)
    if all(len(node.shape) == len(shape) or isinstance(node, Constant) for node in operands):
        # A constant's batch axis has length one, so it broadcasts harmlessly against any axis.
        return build.operation(name, operands, kernel, shape, kind)
    indices = [widening(node, len(shape)) for node in operands]

    def widened(*batches: Batch) -> Any:
        return kernel(*[batch[index] for batch, index in zip(batches, indices, strict=True)])

    return build.operation(name, operands, widened, shape, kind)


def folded(
    build: Builder, name: str, kernel: Kernel, operands: Sequence[Node], kind: Kind = Kind.NUMBER
) -> Node:
    """One node that applies a kernel of two arguments along any number of operands."""
    node = elementwise(build, name, lambda *batches: functools.reduce(kernel, batches), operands, kind)
    build.spend(0, node.size * (len(operands) - 1))
    return node


def arithmetic(build: Builder, operator: str, left: Node, right: Node) -> Node:
    if operator == "**":
        return power(build, left, right)
    return elementwise(build, operator, _ARITHMETIC[operator], (left, right))


def power(build: Builder, base: Node, exponent: Node) -> Node:
    is_square = isinstance(exponent, Constant) and not exponent.shape and exponent.batch[0] == 2
    # np.power takes short cuts that depend on the size of the batch; np.float_power does not.
    kernel: Kernel = (lambda batch, _: np.square(batch)) if is_square else np.float_power
    node = elementwise(build, "**", kernel, (base, exponent))
    # A base of zero is a division by zero, which a `where` around it may well guard.
    has_no_zero = isinstance(base, Constant) and base.batch.all()
    if has_no_zero and isinstance(node, Constant) and np.isinf(node.batch).any():
        raise FormulaError("the power is too large: the limit is about 1.8e308")
    return node


def compare(build: Builder, operator: str, left: Node, right: Node) -> Node:
    relation = _RELATIONS[operator]

    def kernel(a: Batch, b: Batch) -> Batch:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))

    return elementwise(build, operator, kernel, (left, right), Kind.CONDITION)


def truth(batch: Batch) -> Batch:
    """1 for any number but zero; NaN stays NaN."""
    return np.abs(np.sign(batch))


def negation(build: Builder, operand: Node) -> Node:
    return elementwise(build, "not", lambda batch: 1 - truth(batch), (operand,), Kind.CONDITION)


def _select(condition: Batch, chosen: Batch, otherwise: Batch) -> Batch:
    return np.where(np.isnan(condition), np.nan, np.where(condition, chosen, otherwise))


def shared_kind(nodes: Sequence[Node]) -> Kind:
    return Kind.CONDITION if all(node.kind is Kind.CONDITION for node in nodes) else Kind.NUMBER


def conditional(build: Builder, condition: Node, chosen: Node, otherwise: Node) -> Node:
    return elementwise(build, "if", _select, (condition, chosen, otherwise), shared_kind((chosen, otherwise)))


def logical(build: Builder, operator: str, operands: Sequence[Node]) -> Node:
    """`and` or `or` as in Python: the first operand that settles the answer is the answer."""
    kernel: Kernel = (lambda a, b: _select(a, b, a)) if operator == "and" else (lambda a, b: _select(a, a, b))
    return folded(build, operator, kernel, operands, shared_kind(operands))
