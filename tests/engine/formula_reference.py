"""A plain evaluator for one design, to compare formulas with. It reads them with Python's own parser."""

import ast
import math
import operator
import statistics
from itertools import accumulate, pairwise

SMOOTH = (
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh", "acosh", "atanh"),
    *(
        "exp",
        "expm1",
        "log",
        "log2",
        "log10",
        "log1p",
        "degrees",
        "radians",
        "erf",
        "erfc",
        "gamma",
        "lgamma",
    ),
)


def _dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def _by_element(function, *operands):
    """Applies the function to numbers, and to vectors one element at a time."""
    if not (lengths := [len(operand) for operand in operands if isinstance(operand, list)]):
        return function(*operands)
    vectors = [operand if isinstance(operand, list) else [operand] * lengths[0] for operand in operands]
    return [_finite(function(*elements)) for elements in zip(*vectors, strict=True)]


OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
FUNCTIONS = {
    "abs": abs,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "round": round,
    "min": min,
    "max": max,
    "sum": sum,
    "prod": math.prod,
    "any": any,
    "all": all,
    **{name: getattr(math, name) for name in ("ceil", "trunc", "hypot", "pow")},
    **{name: getattr(math, name) for name in SMOOTH},
    "atan2": math.atan2,
    "sign": lambda x: (x > 0) - (x < 0),
    "clip": lambda x, low, high: min(max(x, low), high),
    "where": lambda condition, chosen, otherwise: chosen if condition else otherwise,
    "pdiv": lambda a, b: a / b if b else 1,
    "ppow": lambda a, b: 1 if a == 0 and b < 0 else math.pow(abs(a), b),
    "psqrt": lambda a: math.sqrt(abs(a)),
    "plog": lambda a: math.log(abs(a)) if a else 0,
    "len": len,
    "mean": statistics.fmean,
    "std": statistics.pstdev,
    "var": statistics.pvariance,
    "norm": lambda items: math.hypot(*items),
    "dot": _dot,
    "sort": sorted,
    "cumsum": lambda items: list(accumulate(items)),
    "cumprod": lambda items: list(accumulate(items, operator.mul)),
    "diff": lambda items: [b - a for a, b in pairwise(items)],
    "roll": lambda items, shift: [items[int(i - shift) % len(items)] for i in range(len(items))],
    "range": lambda *bounds: list(range(*map(int, bounds))),
}


def reference(text, design):
    """The formula's value, or None if Python finds it undefined."""
    try:
        return _value(ast.parse(text.replace("^", "**"), mode="eval").body, design)
    except (ArithmeticError, IndexError, ValueError):
        return None


def _value(node, design):
    result = _operation(node, design, lambda child: _value(child, design))
    return result if isinstance(result, list | str) else _finite(result)


def _finite(result):
    if not math.isfinite(result):
        raise OverflowError
    return float(result)


def _operation(node, design, value):
    match node:
        case ast.BinOp(op=ast.MatMult()):
            return _dot(value(node.left), value(node.right))
        case ast.BinOp():
            return _by_element(OPERATORS[type(node.op)], value(node.left), value(node.right))
        case ast.UnaryOp():
            return _by_element(OPERATORS[type(node.op)], value(node.operand))
        case ast.Compare():
            sides = [value(side) for side in (node.left, *node.comparators)]
            return all(OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(node.ops))
        case ast.BoolOp():
            operands = [value(operand) for operand in node.values]
            settling = (operand for operand in operands if bool(operand) == isinstance(node.op, ast.Or))
            return next(settling, operands[-1])
        case ast.IfExp():
            return value(node.body if value(node.test) else node.orelse)
        case ast.Call():
            return FUNCTIONS[node.func.id](*map(value, node.args))
    return _element_or_vector(node, design, value)


def _element_or_vector(node, design, value):
    match node:
        case ast.ListComp(generators=[loop]) | ast.GeneratorExp(generators=[loop]):
            scopes = [design | {loop.target.id: item} for item in value(loop.iter)]
            return [_value(node.elt, scope) for scope in scopes if all(_value(c, scope) for c in loop.ifs)]
        case ast.Subscript(slice=ast.Slice() as cut):
            return value(node.value)[
                slice(*(end and int(value(end)) for end in (cut.lower, cut.upper, cut.step)))
            ]
        case ast.Subscript():
            if not (index := value(node.slice)).is_integer():
                raise IndexError
            return value(node.value)[int(index)]
        case ast.List():
            return [value(element) for element in node.elts]
    return design[node.id] if isinstance(node, ast.Name) else node.value
