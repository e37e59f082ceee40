"""Scores finite-state machines by playing the iterated prisoner's dilemma against other machines."""

from typing import Any

import numpy as np

from evoserve import objective

PAYOFFS = np.array([[1, 5], [0, 3]])
"""By the player's move and then the opponent's, where 0 defects and 1 cooperates."""


class Machines:
    """Players that start in state 0 and run side by side. Tables of one row serve any number of games."""

    def __init__(self, tables: dict[str, Any]) -> None:
        self._moves = np.atleast_2d(tables["cooperates"]).astype(int)
        self._next = np.stack(
            [np.atleast_2d(tables[key]) for key in ("after_defection", "after_cooperation")]
        )
        self._rows = np.arange(len(self._moves))
        self._states = np.zeros_like(self._rows)

    def move(self) -> np.ndarray:
        return self._moves[self._rows, self._states]

    def see(self, replies: np.ndarray) -> None:
        self._states = self._next[replies, self._rows, self._states]


@objective(inline=True, vectorized=True)
def prisoners_dilemma(
    design: dict[str, np.ndarray], opponents: dict[str, dict[str, Any]], rounds: int
) -> dict[str, np.ndarray]:
    """The mean payoff of a round, against each opponent by its name and against them all."""
    payoffs = {name: play(design, opponent, rounds) for name, opponent in opponents.items()}
    return {"payoff": np.mean(list(payoffs.values()), axis=0), **payoffs}


def play(design: dict[str, np.ndarray], opponent: dict[str, Any], rounds: int) -> np.ndarray:
    players, rivals = Machines(design), Machines(opponent)
    total = np.zeros(len(design["cooperates"]))
    for _ in range(rounds):
        moves, replies = players.move(), rivals.move()
        total += PAYOFFS[moves, replies]
        players.see(replies)
        rivals.see(moves)
    return total / rounds
