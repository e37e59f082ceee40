"""The functions that a formula may call."""

import functools
import importlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoserve.models.base import suggestion
from evoserve_engine.formulas.elementwise import arithmetic, conditional, elementwise, folded, power, truth
from evoserve_engine.formulas.errors import FormulaError, excerpt
from evoserve_engine.formulas.tree import (
    Batch,
    Builder,
    Constant,
    Kernel,
    Kind,
    Node,
    any_pending,
    constant,
    whole_number,
)
from evoserve_engine.formulas.vectors import AlongLastAxis, matrix_product, reduction, transformation

_UNBOUNDED = 2**31


@dataclass(frozen=True)
class Function:
    make: Callable[..., Node]
    """Takes the builder, a node for each argument, and perhaps the keyword `axis`."""
    fewest: int = 1
    most: int = 1
    takes_axis: bool = False
    kind: Kind = Kind.NUMBER


def find_function(name: str) -> Function:
    if name not in FUNCTIONS:
        word = excerpt(name)
        raise FormulaError(f"unknown function '{word}'{suggestion(word, FUNCTIONS)}")
    return FUNCTIONS[name]


def call(build: Builder, name: str, arguments: Sequence[Node], axis: Node | None) -> Node:
    function = find_function(name)
    if not function.fewest <= len(arguments) <= function.most:
        hint = "; name an axis as in axis=0" if function.takes_axis and arguments else ""
        raise FormulaError(f"{name} takes {_arity(function)}, not {len(arguments)}{hint}")
    if axis and not function.takes_axis:
        raise FormulaError(f"{name} takes no axis")
    operands = [*arguments, axis] if axis else arguments
    # `where` is a condition or a number according to its arguments, so it must see them.
    if any_pending(operands) and function.make is not conditional:
        return build.pending(name, operands, function.kind)
    return function.make(build, *arguments, **({"axis": axis} if function.takes_axis else {}))


def _arity(function: Function) -> str:
    if function.fewest == function.most:
        return "1 argument" if function.most == 1 else f"{function.most} arguments"
    upper = "or more" if function.most == _UNBOUNDED else f"to {function.most}"
    return f"{function.fewest} {upper} arguments"


def _mapping(name: str, kernel: Kernel, arguments: int = 1) -> Function:
    return Function(lambda build, *nodes: elementwise(build, name, kernel, nodes), arguments, arguments)


def _special(name: str) -> Kernel:
    """A function of scipy.special, which is slow to import and seldom needed."""
    return lambda batch: getattr(importlib.import_module("scipy.special"), name)(batch)


def _reducing(name: str, reduce: AlongLastAxis, kind: Kind = Kind.NUMBER) -> Function:
    def make(build: Builder, operand: Node, axis: Node | None) -> Node:
        return reduction(build, name, reduce, operand, axis, kind)

    return Function(make, takes_axis=True, kind=kind)


def _extreme(name: str, kernel: np.ufunc) -> Function:
    def make(build: Builder, *operands: Node, axis: Node | None) -> Node:
        if len(operands) == 1:
            return reduction(build, name, _on_last_axis(kernel.reduce), operands[0], axis)
        if axis:
            raise FormulaError(f"{name} of several arguments takes no axis")
        return folded(build, kernel.__name__, kernel, operands)

    return Function(make, most=_UNBOUNDED, takes_axis=True)


def _transforming(name: str, transform: AlongLastAxis, shorter_by: int = 0) -> Function:
    def make(build: Builder, operand: Node, axis: Node | None) -> Node:
        return transformation(build, name, transform, operand, axis, shorter_by)

    return Function(make, takes_axis=True)


def _on_last_axis(kernel: Kernel) -> AlongLastAxis:
    return functools.partial(kernel, axis=-1)


def _log(build: Builder, operand: Node, base: Node | None = None) -> Node:
    natural = elementwise(build, "log", np.log, (operand,))
    return natural if base is None else arithmetic(build, "/", natural, _log(build, base))


def _round(build: Builder, operand: Node, digits: Node | None = None) -> Node:
    places = 0 if digits is None else whole_number(digits, "the number of digits")
    if abs(places) > 100:
        raise FormulaError("the number of digits must be between -100 and 100")
    return elementwise(build, "round", lambda batch: np.round(batch, places), (operand,))


def _norm(build: Builder, operand: Node, order: Node | None = None, *, axis: Node | None) -> Node:
    order = order or constant(2)
    if not isinstance(order, Constant) or order.shape or not 0 < order.value < math.inf:
        raise FormulaError("the order of a norm must be a positive constant")
    exponent = float(order.value)
    return reduction(build, "norm", functools.partial(_p_norm, exponent), operand, axis)


def _p_norm(p: float, batch: Batch) -> Any:
    if p == 2:
        return np.sqrt(np.square(batch).sum(axis=-1))
    return np.float_power(np.float_power(np.abs(batch), p).sum(axis=-1), 1 / p)


def _sorted(batch: Batch) -> Batch:
    # Sorting would move a NaN to the end, out of sight of `sort(x)[0]`.
    return np.where(np.isnan(batch).any(axis=-1, keepdims=True), np.nan, np.sort(batch))


def _roll(build: Builder, operand: Node, shift: Node, axis: Node | None) -> Node:
    places = whole_number(shift, "the shift")

    def transform(batch: Batch) -> Batch:
        return np.roll(batch, places % max(1, batch.shape[-1]), axis=-1)

    return transformation(build, "roll", transform, operand, axis)


def _length(_: Builder, operand: Node) -> Node:
    if not operand.shape:
        raise FormulaError("len needs a vector or a matrix, not a single value")
    return constant(operand.shape[0])


def _range(build: Builder, *bounds: Node) -> Node:
    for bound in bounds:
        whole_number(bound, "each argument of range")
    return _arange(build, *bounds)


def _arange(build: Builder, *bounds: Node) -> Node:
    numbers = [float(bound.value) for bound in bounds if isinstance(bound, Constant) and not bound.shape]
    if len(numbers) < len(bounds) or not all(map(math.isfinite, numbers)):
        raise FormulaError("each argument of arange must be a finite constant")
    start, stop, step = (0, numbers[0], 1) if len(numbers) == 1 else (*numbers, 1)[:3]
    if step == 0:
        raise FormulaError("the step of a range cannot be zero")
    steps = max(0, (stop - start) / step)
    build.allowance.check("max_formula_elements", steps)
    length = math.ceil(steps)
    return build.operation(
        "range", (), lambda: start + step * np.arange(length, dtype=np.float64)[None], (length,)
    )


def _protected_quotient(dividend: Batch, divisor: Batch) -> Batch:
    return np.where(divisor == 0, 1.0, dividend / divisor)


def _protected_power(base: Batch, exponent: Batch) -> Batch:
    return np.where((base == 0) & (exponent < 0), 1.0, np.float_power(np.abs(base), exponent))


_FROM_NUMPY = (
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh", "acosh", "atanh"),
    *("exp", "expm1", "log2", "log10", "log1p", "sqrt", "cbrt", "degrees", "radians"),
    *("abs", "sign", "floor", "ceil", "trunc"),
)
_FROM_SCIPY = {"erf": "erf", "erfc": "erfc", "gamma": "gamma", "lgamma": "gammaln"}
_ALIASES = {
    "ln": "log",
    "minimum": "min",
    "maximum": "max",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
}

FUNCTIONS: dict[str, Function] = {
    **{name: _mapping(name, getattr(np, name)) for name in _FROM_NUMPY},
    **{name: _mapping(name, _special(original)) for name, original in _FROM_SCIPY.items()},
    "atan2": _mapping("atan2", np.atan2, 2),
    "clip": _mapping("clip", lambda batch, low, high: np.minimum(np.maximum(batch, low), high), 3),
    "hypot": Function(lambda build, *sides: folded(build, "hypot", np.hypot, sides), 2, _UNBOUNDED),
    "log": Function(_log, 1, 2),
    "pow": Function(power, 2, 2),
    "pdiv": _mapping("pdiv", _protected_quotient, 2),
    "ppow": _mapping("ppow", _protected_power, 2),
    "plog": _mapping("plog", lambda batch: np.log(np.where(batch == 0, 1.0, np.abs(batch)))),
    "psqrt": _mapping("psqrt", lambda batch: np.sqrt(np.abs(batch))),
    "round": Function(_round, 1, 2),
    "where": Function(conditional, 3, 3),
    "sum": _reducing("sum", _on_last_axis(np.add.reduce)),
    "prod": _reducing("prod", _on_last_axis(np.multiply.reduce)),
    "mean": _reducing("mean", _on_last_axis(np.mean)),
    "std": _reducing("std", _on_last_axis(np.std)),
    "var": _reducing("var", _on_last_axis(np.var)),
    "any": _reducing("any", lambda batch: truth(batch).max(axis=-1, initial=0), Kind.CONDITION),
    "all": _reducing("all", lambda batch: truth(batch).min(axis=-1, initial=1), Kind.CONDITION),
    "min": _extreme("min", np.minimum),
    "max": _extreme("max", np.maximum),
    "norm": Function(_norm, 1, 2, takes_axis=True),
    "dot": Function(matrix_product, 2, 2),
    "len": Function(_length),
    "cumsum": _transforming("cumsum", _on_last_axis(np.cumsum)),
    "cumprod": _transforming("cumprod", _on_last_axis(np.cumprod)),
    "diff": _transforming("diff", np.diff, shorter_by=1),
    "sort": _transforming("sort", _sorted),
    "roll": Function(_roll, 2, 2, takes_axis=True),
    "range": Function(_range, 1, 3),
    "arange": Function(_arange, 1, 3),
}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in _ALIASES.items()}
