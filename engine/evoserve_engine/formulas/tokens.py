"""Splits a formula into numbers, names, texts and operators."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from evoserve.models.variables import RESERVED_WORDS
from evoserve_engine.formulas.errors import FormulaError, Span

_SYNONYMS = {"^": "**", "=": "=="}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"""
      (?P<space>\s+)
    | (?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*)
    | (?P<text>"[^"\n]*"|'[^'\n]*')
    | (?P<misspelt>=>|=<|<>)
    | (?P<operator>\*\*|//|[<>=!]=|[-+*/%@^<>=()\[\],:])
    | (?P<stray>.)
    """,
    re.VERBOSE,
)
_HINTS = {
    "=>": "write '>='",
    "=<": "write '<='",
    "<>": "write '!='",
    "&": "write 'and'",
    "|": "write 'or', or abs(x)",
    "!": "write 'not' or '!='",
    "?": "write 'a if condition else b'",
    ".": "functions need no prefix, as in sin(x)",
    '"': "the text has no closing quote",
    "'": "the text has no closing quote",
    "≤": "write '<='",
    "≥": "write '>='",
    "\N{MINUS SIGN}": "write '-'",
    "\N{MULTIPLICATION SIGN}": "write '*'",
}


class Token(NamedTuple):
    kind: str
    """`number`, `name`, `text`, `end`, or the operator or keyword itself."""
    source: str
    span: Span


def tokenize(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, source = str(match.lastgroup), match.group()
        if kind == "space":
            continue
        span = Span(text, *match.span())
        if kind == "misspelt":
            raise FormulaError(f"there is no operator {source!r}; {_HINTS[source]}", span)
        if kind == "stray":
            hint = f"; {_HINTS[source]}" if source in _HINTS else ""
            raise FormulaError(f"unexpected character {source!r}{hint}", span)
        if kind == "operator" or source in RESERVED_WORDS:
            kind = _SYNONYMS.get(source, source)
        yield Token(kind, source, span)
    yield Token("end", "", Span(text, len(text), len(text)))
