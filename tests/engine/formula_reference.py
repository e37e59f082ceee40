"""A plain evaluator for one design, to compare formulas with. It reads them with Python's own parser."""

import ast
import math
import operator

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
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
}


def reference(text, design):
    """The formula's value, or None if Python finds it undefined."""
    try:
        return _value(ast.parse(text.replace("^", "**"), mode="eval").body, design)
    except (ArithmeticError, IndexError, ValueError):
        return None


def _value(node, design):
    result = _operation(node, design, lambda child: _value(child, design))
    if isinstance(result, list | str):
        return result
    if not math.isfinite(result):
        raise OverflowError
    return float(result)


def _operation(node, design, value):
    match node:
        case ast.BinOp():
            return OPERATORS[type(node.op)](value(node.left), value(node.right))
        case ast.UnaryOp():
            return OPERATORS[type(node.op)](value(node.operand))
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
        case ast.Subscript():
            if not (index := value(node.slice)).is_integer():
                raise IndexError
            return value(node.value)[int(index)]
        case ast.List():
            return [value(element) for element in node.elts]
    return design[node.id] if isinstance(node, ast.Name) else node.value
