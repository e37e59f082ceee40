"""How much a formula may ask of the server."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from evoserve_engine.formulas.errors import FormulaError


@dataclass(frozen=True)
class FormulaLimits:
    max_length: int = 500_000
    """Characters of text."""
    max_depth: int = 100
    """Brackets, calls and conditionals inside one another."""
    max_operations: int = 400_000
    """Pieces of text read and operations made from them, once every `for` is written out."""
    max_elements: int = 1_000_000
    """Numbers in any one intermediate result, for one design."""
    max_work: int = 20_000_000
    """Numbers computed in all, for one design."""

    def enforce(self, limit: str, amount: float) -> None:
        if amount > (allowed := getattr(self, limit)):
            raise FormulaError(f"the formula {_EXCESSES[limit].format(allowed)} (the limit {limit})")


DEFAULT_LIMITS = FormulaLimits()

_EXCESSES = {
    "max_length": "is too long: it has more than {:,} characters",
    "max_depth": "is nested too deeply: it has more than {:,} levels",
    "max_operations": "is too costly: it takes more than {:,} operations",
    "max_elements": "is too costly: it makes an array of more than {:,} numbers",
    "max_work": "is too costly: it computes more than {:,} numbers for each design",
}


@contextmanager
def within_stack() -> Iterator[None]:
    """Python's stack can run out before `max_depth` does, if that is set high or each level is intricate."""
    try:
        yield
    except RecursionError:
        raise FormulaError("the formula is nested too deeply (the limit max_depth)") from None
