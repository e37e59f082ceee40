"""Operations on whole vectors and matrices.

Each one works along the last axis of a contiguous array, or on one design at a time. That fixes the order in
which numbers are added, so a design's result is the same to the last bit in any batch.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evoserve_engine.formulas.elementwise import shared_kind
from evoserve_engine.formulas.errors import FormulaError
from evoserve_engine.formulas.tree import (
    Batch,
    Builder,
    Kind,
    Node,
    any_pending,
    constant,
    describe,
    whole_number,
)

AlongLastAxis = Callable[[Batch], Any]


def vector(build: Builder, elements: Sequence[Node]) -> Node:
    if not elements:
        return constant(np.empty(0))
    shapes = list(dict.fromkeys(element.shape for element in elements if not element.pending)) or [()]
    if len(shapes) > 1:
        raise FormulaError(f"a vector cannot hold both {describe(shapes[0])} and {describe(shapes[1])}")
    shape = (len(elements), *shapes[0])

    def kernel(*batches: Batch) -> Batch:
        result = np.empty((max(map(len, batches)), *shape))
        for position, batch in enumerate(batches):
            result[:, position] = batch
        return result

    return build.operation("vector", elements, kernel, shape, shared_kind(elements))


def matrix_product(build: Builder, left: Node, right: Node) -> Node:
    if any_pending((left, right)):
        return build.pending("@", (left, right))
    if not ({len(left.shape), len(right.shape)} <= {1, 2} and left.shape[-1] == right.shape[0]):
        raise FormulaError(
            f"cannot take the matrix product of {describe(left.shape)} and {describe(right.shape)}"
        )
    rows, inner, columns = math.prod(left.shape[:-1]), right.shape[0], math.prod(right.shape[1:])
    shape = left.shape[:-1] + right.shape[1:]

    def kernel(a: Batch, b: Batch) -> Batch:
        product = a.reshape(len(a), rows, inner) @ b.reshape(len(b), inner, columns)
        return product.reshape(len(product), *shape)

    return build.operation("@", (left, right), kernel, shape, work=rows * inner * columns)


def _axis_of(operand: Node, axis: Node) -> int:
    number = whole_number(axis, "the axis")
    if not -len(operand.shape) <= number < len(operand.shape):
        raise FormulaError(f"{describe(operand.shape)} has no axis {number:g}")
    return number % len(operand.shape)


def _moved(batch: Batch, source: int, destination: int) -> Batch:
    return np.ascontiguousarray(np.moveaxis(batch, source, destination))


def reduction(
    build: Builder,
    name: str,
    reduce: AlongLastAxis,
    operand: Node,
    axis: Node | None = None,
    kind: Kind = Kind.NUMBER,
) -> Node:
    """Reduces one axis, or all of them."""
    if any_pending((operand, axis or operand)):
        return build.pending(name, (operand, axis or operand), kind)
    along = None if axis is None else _axis_of(operand, axis)
    length = operand.size if along is None else operand.shape[along]
    if length == 0 and name in ("min", "max", "mean", "std", "var"):
        raise FormulaError(f"{name} needs at least one element")
    shape = () if along is None else operand.shape[:along] + operand.shape[along + 1 :]

    def kernel(batch: Batch) -> Any:
        return reduce(batch.reshape(len(batch), length) if along is None else _moved(batch, along + 1, -1))

    return build.operation(name, (operand,), kernel, shape, kind, work=operand.size)


def transformation(
    build: Builder, name: str, transform: AlongLastAxis, operand: Node, axis: Node | None, shorter_by: int = 0
) -> Node:
    """Turns each line along an axis into another line."""
    if not operand.shape:
        raise FormulaError(f"{name} needs a vector or a matrix, not a single value")
    if axis is None and len(operand.shape) > 1:
        raise FormulaError(f"{name} of {describe(operand.shape)} needs an axis, such as axis=0")
    along = 0 if axis is None else _axis_of(operand, axis)
    shape = list(operand.shape)
    shape[along] = max(0, shape[along] - shorter_by)

    def kernel(batch: Batch) -> Batch:
        return _moved(transform(_moved(batch, along + 1, -1)), -1, along + 1)

    return build.operation(name, (operand,), kernel, tuple(shape))
