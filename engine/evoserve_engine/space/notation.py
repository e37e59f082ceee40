"""A tree as text in the formula language, and back. No two trees have the same text."""

from bisect import bisect_left
from collections.abc import Iterator

from evoserve.models.base import suggestion
from evoserve_engine.formulas import FormulaError, syntax
from evoserve_engine.formulas.errors import excerpt
from evoserve_engine.formulas.limits import Allowance, within_stack
from evoserve_engine.formulas.parser import parse
from evoserve_engine.formulas.syntax import Syntax
from evoserve_engine.space.grammar import Grammar, Tree

_SUM, _PRODUCT, _SIGNED, _NUMBER, _ATOM = range(5)
_INFIXES = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}

_Piece = tuple[str, int]
"""Text, and how tightly it binds."""


def write(grammar: Grammar, tree: Tree) -> str:
    pieces: list[_Piece] = []
    for code in reversed(tree):
        if code in grammar.inputs:
            pieces.append((grammar.names[code], _ATOM))
        elif code in grammar.constants:
            value = grammar.value(code)
            pieces.append((_number(value), _SIGNED if value < 0 else _NUMBER))
        else:
            pieces.append(_applied(grammar.names[code], [pieces.pop() for _ in range(grammar.arity(code))]))
    return pieces[0][0]


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _applied(function: str, arguments: list[_Piece]) -> _Piece:
    if function == "neg":
        # The brackets of -(2) tell it from the constant -2.
        return f"-{_bracketed(arguments[0], _ATOM)}", _SIGNED
    if (level := _INFIXES.get(function)) is None:
        return f"{function}({', '.join(text for text, _ in arguments)})", _ATOM
    # a + (b + c) keeps its brackets: it is another tree than a + b + c, and rounds differently.
    return f"{_bracketed(arguments[0], level)} {function} {_bracketed(arguments[1], level + 1)}", level


def _bracketed(piece: _Piece, weakest: int) -> str:
    text, level = piece
    return text if level >= weakest else f"({text})"


def read(grammar: Grammar, text: str) -> Tree:
    """Raises a `FormulaError` if the text is no formula, or none that the variable can be."""
    with within_stack():
        tree = list(_codes(grammar, parse(text, Allowance())))
    if (depth := max(grammar.depths(tree))) > grammar.max_depth:
        raise FormulaError(f"the formula has a depth of {depth}, but max_depth is {grammar.max_depth}")
    if len(tree) > grammar.max_size:
        raise FormulaError(f"the formula has a size of {len(tree)}, but max_size is {grammar.max_size}")
    return tree


def _codes(grammar: Grammar, written: Syntax) -> Iterator[int]:
    match written:
        case syntax.Name(name=name):
            yield _named(grammar, grammar.inputs, "inputs", name, written)
            return
        case syntax.Literal(value=float(value)):
            yield _constant(grammar, value, written)
            return
        case syntax.Prefix(operator="-", parts=[syntax.Literal(value=float(value), span=digits)]) if (
            digits.end == written.span.end
        ):
            yield _constant(grammar, -value, written)
            return
        case syntax.Prefix(operator="-"):
            functions = ["neg"]
        case syntax.Chain(operators=operators):
            functions = operators[::-1]
        case syntax.Call(function=function, has_axis=False) if function != "neg":
            functions = [function]
        case _:
            raise FormulaError(
                "only the variable's functions, inputs and constants can be used", written.span
            )
    codes = [_named(grammar, grammar.functions, "functions", name, written) for name in functions]
    if isinstance(written, syntax.Call) and len(written.parts) != (arity := grammar.arity(codes[0])):
        cause = f"{written.function} takes {'1 argument' if arity == 1 else f'{arity} arguments'} here"
        raise FormulaError(cause, written.span)
    yield from codes
    for part in written.parts:
        yield from _codes(grammar, part)


def _named(grammar: Grammar, codes: range, field: str, name: str, written: Syntax) -> int:
    names = grammar.names[codes.start : codes.stop]
    if name not in names:
        word = excerpt("^" if name == "**" else name)
        raise FormulaError(
            f"'{word}' is not among the variable's {field}{suggestion(word, names)}", written.span
        )
    return codes[names.index(name)]


def _constant(grammar: Grammar, value: float, written: Syntax) -> int:
    codes = grammar.constants
    place = bisect_left(codes, value, key=grammar.value)
    if place < len(codes) and grammar.value(codes[place]) == value:
        return codes[place]
    nearest = " or ".join(_number(grammar.value(code)) for code in codes[max(0, place - 1) : place + 1])
    hint = f"; the nearest is {nearest}" if codes else ", as it has none"
    raise FormulaError(f"{_number(value)} is not among the variable's constants{hint}", written.span)
