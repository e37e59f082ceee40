"""Subscripts, with numpy's meaning for one design: constant indices, slices and computed indices."""

from collections.abc import Sequence

import numpy as np

from evoserve_engine.arrays import Mask
from evoserve_engine.formulas.elementwise import common_shape, widening
from evoserve_engine.formulas.errors import FormulaError
from evoserve_engine.formulas.tree import (
    Batch,
    Builder,
    Constant,
    Kind,
    Node,
    any_pending,
    describe,
    whole_number,
)

Bounds = tuple[Node | None, ...]
"""The start, stop and step of a slice."""


def subscript(build: Builder, array: Node, indices: Sequence[Node | Bounds]) -> Node:
    parts = [part for index in indices for part in (index if isinstance(index, tuple) else [index]) if part]
    if any_pending([array, *parts]):
        return build.pending("index", [array, *parts], array.kind, array.choices)
    if len(indices) > len(array.shape):
        cause = f"takes fewer than {len(indices)} indices" if array.shape else "cannot be indexed"
        raise FormulaError(f"{describe(array.shape)} {cause}")

    fixed: list[int | slice] = []
    computed: dict[int, Node] = {}
    kept_axes = 0
    for index, length in zip(indices, array.shape, strict=False):
        if isinstance(index, tuple):
            fixed.append(_slice(index))
        else:
            _check_index(build, index, length)
            if isinstance(index, Constant) and not index.shape:
                fixed.append(int(index.value))
                continue
            fixed.append(slice(None))
            computed[kept_axes] = index
        kept_axes += 1
    if not computed or any(index != slice(None) for index in fixed):
        array = pick(build, array, fixed)
    return _gather(build, array, computed) if computed else array


def pick(build: Builder, array: Node, indices: Sequence[int | slice]) -> Node:
    """The part of an array at indices that are the same for every design, and are known to be in range."""
    pairs = zip(indices, array.shape, strict=False)
    sliced = [len(range(length)[index]) for index, length in pairs if isinstance(index, slice)]
    where = (slice(None), *indices)
    return build.operation(
        "index",
        (array,),
        lambda batch: np.ascontiguousarray(batch[where]),
        (*sliced, *array.shape[len(indices) :]),
        array.kind,
        choices=array.choices,
    )


def _slice(bounds: Bounds) -> slice:
    start, stop, step = (bound and whole_number(bound, "each part of a slice") for bound in bounds)
    if step == 0:
        raise FormulaError("the step of a slice cannot be zero")
    return slice(start, stop, step)


def _in_range(index: Batch, length: int) -> Mask:
    is_whole: Mask = index == np.floor(index)
    return is_whole & (index >= -length) & (index < length)


def _check_index(build: Builder, index: Node, length: int) -> None:
    if index.kind is Kind.CONDITION and index.shape:
        raise FormulaError("conditions cannot select elements; write where(condition, x, 0)")
    if length == 0:
        raise FormulaError("an empty vector cannot be indexed")
    if isinstance(index, Constant):
        build.spend(0, index.size)
        if (wrong := index.batch[~_in_range(index.batch, length)]).size:
            cause = "is out of range" if wrong[0].is_integer() else "is not a whole number"
            raise FormulaError(f"index {wrong[0]:.15g} {cause}: indices here run from 0 to {length - 1}")


def _gather(build: Builder, array: Node, computed: dict[int, Node]) -> Node:
    """Looks up elements by an index node for each of some axes. A bad index gives NaN."""
    axes, indices = list(computed), list(computed.values())
    picked = common_shape(indices)
    others = [axis for axis in range(len(array.shape)) if axis not in computed]
    rest = tuple(array.shape[axis] for axis in others)
    # As in numpy, the picked axes replace the indexed ones if those are adjacent, and otherwise come first.
    place = axes[0] if axes[-1] - axes[0] < len(axes) else 0
    indexed_first = [0, *(axis + 1 for axis in axes + others)]
    picked_axes = range(1, len(picked) + 1)

    def kernel(batch: Batch, *index_batches: Batch) -> Batch:
        where = [np.arange(len(batch)).reshape(-1, *[1] * len(picked))]
        valid = np.array(True)
        for axis, node, index_batch in zip(axes, indices, index_batches, strict=True):
            index = index_batch[widening(node, len(picked))]
            in_range = _in_range(index, array.shape[axis])
            where.append(np.where(in_range, index, 0).astype(np.intp))
            valid = valid & in_range
        found = batch.transpose(indexed_first)[tuple(where)]
        found = np.where(valid.reshape(valid.shape + (1,) * len(rest)), found, np.nan)
        return np.ascontiguousarray(np.moveaxis(found, picked_axes, [axis + place for axis in picked_axes]))

    shape = rest[:place] + picked + rest[place:]
    return build.operation("index", (array, *indices), kernel, shape, array.kind, choices=array.choices)
