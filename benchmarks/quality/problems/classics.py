"""Ten well-known functions that BBOB lacks. Each is written so that its least value is 0, at the origin."""

from collections.abc import Callable

import numpy as np

from benchmarks.quality.case import Box, Function, Goal
from benchmarks.quality.problems.bbob import cube
from evoserve_engine.arrays import Floats

DIMENSIONS = 7
_ORDERS = np.arange(1.0, DIMENSIONS + 1)


def _ackley(z: Floats) -> Floats:
    bowl, ripples = np.sqrt((z**2).mean(axis=1)), np.cos(2 * np.pi * z).mean(axis=1)
    return np.asarray(20 - 20 * np.exp(-0.2 * bowl) + np.e - np.exp(ripples))


def _dixon_price(z: Floats) -> Floats:
    x = z + 2 ** (2 ** (1 - _ORDERS) - 1)
    return np.asarray((x[:, 0] - 1) ** 2 + (2 * x[:, 1:] ** 2 - x[:, :-1]) ** 2 @ _ORDERS[1:])


def _happy_cat(z: Floats) -> Floats:
    x = z - 1
    squares = (x**2).sum(axis=1)
    return np.asarray(np.abs(squares - DIMENSIONS) ** 0.25 + (squares / 2 + x.sum(axis=1)) / DIMENSIONS + 0.5)


def _levy(z: Floats) -> Floats:
    w = 1 + z / 4
    middle = ((w[:, :-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:, :-1] + 1) ** 2)).sum(axis=1)
    last = (w[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)
    return np.asarray(np.sin(np.pi * w[:, 0]) ** 2 + middle + last)


def _salomon(z: Floats) -> Floats:
    radius = np.linalg.norm(z, axis=1)
    return np.asarray(1 - np.cos(2 * np.pi * radius) + radius / 10)


def _styblinski_tang(z: Floats) -> Floats:
    best, term = -2.903534027771177, [0.5, 0, -8, 2.5, 0]
    return np.asarray((np.polyval(term, z + best) - np.polyval(term, best)).sum(axis=1))


def _trid(z: Floats) -> Floats:
    return np.asarray((z**2).sum(axis=1) - (z[:, 1:] * z[:, :-1]).sum(axis=1))


def _zakharov(z: Floats) -> Floats:
    slope = z @ _ORDERS / 2
    return np.asarray((z**2).sum(axis=1) + slope**2 + slope**4)


# Each with the width of its usual range, to which the box is stretched.
_FUNCTIONS: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "ackley": (_ackley, 65.536),
    "dixon_price": (_dixon_price, 20),
    "happy_cat": (_happy_cat, 4),
    "levy": (_levy, 20),
    "salomon": (_salomon, 200),
    "schwefel_2_21": (lambda z: np.abs(z).max(axis=1), 200),
    "schwefel_2_22": (lambda z: np.abs(z).sum(axis=1) + np.abs(z).prod(axis=1), 20),
    "styblinski_tang": (_styblinski_tang, 10),
    "trid": (_trid, 2 * DIMENSIONS**2),
    "zakharov": (_zakharov, 15),
}
NAMES = tuple(_FUNCTIONS)


def off_centre(box: Box, name: str, seed: int) -> Floats:
    """A random design, each value a tenth of its range or more from both the bounds and the centre."""
    rng, size = np.random.default_rng([seed, *name.encode()]), len(box.low)
    shares: Floats = 0.5 + rng.choice((-1, 1), size) * rng.uniform(0.1, 0.4, size)
    return box.low + (box.high - box.low) * shares


def shifted(name: str, seed: int) -> Function:
    (function, width), box = _FUNCTIONS[name], cube(DIMENSIONS)
    best, stretch = off_centre(box, name, seed), width / (box.high - box.low)
    return Function(box, lambda designs: function((designs - best) * stretch)[:, None], Goal(0.0))
