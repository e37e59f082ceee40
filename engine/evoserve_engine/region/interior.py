"""Finds the inside of a polytope, even of one that is flat."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from evoserve_engine.arrays import Floats, Mask
from evoserve_engine.region.programs import Timer

_MOST_STRETCH = 1e6


def relative_interior(
    rows: Floats, limits: Floats, equalities: Mask, high: Floats, timer: Timer | None
) -> tuple[Mask, Floats]:
    """For points from 0 to `high`: which rows, upper bounds and lower bounds all of them meet exactly,
    and a point as far as can be from the others.
    """
    width = len(high)
    one = sparse.eye_array(width)
    faces = sparse.vstack((sparse.csr_array(rows), one, -one), format="csr")
    ends, exact = np.r_[limits, high, np.zeros(width)], np.r_[equalities, np.zeros(2 * width, dtype=bool)]

    # Stretching the polytope opens every gap that can be opened at all, so one program finds the shut ones.
    loose = np.flatnonzero(~exact)
    gaps = sparse.eye_array(len(ends), format="csc")[:, loose]
    stretched = sparse.hstack((faces, sparse.csr_array(-ends[:, None]), gaps), format="csr")
    bounds = [*[(None, None)] * width, (1, _MOST_STRETCH), *[(0, 1)] * len(loose)]
    opened = _maximize(
        np.r_[np.zeros(width + 1), np.ones(len(loose))], stretched, 0 * ends, exact, bounds, timer
    )
    if opened is None:  # empty, to the solver's precision
        return np.ones(len(ends), dtype=bool), high / 2
    tight = exact.copy()
    tight[loose] = opened[width + 1 :] < 1e-6

    with_gap = sparse.hstack((faces, sparse.csr_array((~tight)[:, None].astype(float))), format="csr")
    deepest = _maximize(
        np.r_[np.zeros(width), 1.0], with_gap, ends, exact, [*[(None, None)] * width, (0, 1)], timer
    )
    return tight, opened[:width] / opened[width] if deepest is None else deepest[:width]


def _maximize(
    gains: Floats,
    rows: "sparse.csr_array[np.float64]",
    ends: Floats,
    exact: Mask,
    bounds: Sequence[tuple[float | None, float | None]],
    timer: Timer | None,
) -> Floats | None:
    upper, equal = np.flatnonzero(~exact), np.flatnonzero(exact)
    program = (-gains, rows[upper], ends[upper], rows[equal], ends[equal], bounds)
    found: Floats | None = linprog(*program, options={"time_limit": timer() if timer else np.inf}).x  # type: ignore[call-overload]
    if found is None and timer:
        timer()  # An answer that was cut short is no answer.
    return found
