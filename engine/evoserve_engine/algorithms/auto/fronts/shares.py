"""How the members of the portfolio share the evaluations."""

import numpy as np

from evoserve_engine.arrays import Mask
from evoserve_engine.state import Stateful

# What pays changes as the search goes on, so this share is spread evenly to keep every member on trial.
_EVEN_SHARE = 0.25


class Shares(Stateful):
    """Each member earns evaluations in proportion to its recent gain for each, and the richest goes next.

    A member with long turns runs into debt, and so waits the longer for its next.
    """

    saved = ("_rates", "_credit")

    def __init__(self, members: int, half_life: int) -> None:
        self._half_life = half_life
        self._rates, self._credit = np.zeros((2, members))

    def richest(self, available: Mask) -> int:
        return int(np.where(available, self._credit, -np.inf).argmax())

    def settle(self, member: int, spent: int, gain: float, available: Mask) -> None:
        """Books a whole turn."""
        kept = 0.5 ** (spent / self._half_life)
        self._rates[member] = kept * self._rates[member] + (1 - kept) * gain / spent
        rates = self._rates * available
        shares = available / available.sum()
        if rates.any():
            shares = _EVEN_SHARE * shares + (1 - _EVEN_SHARE) * rates / rates.sum()
        self._credit += spent * shares
        self._credit[member] -= spent
