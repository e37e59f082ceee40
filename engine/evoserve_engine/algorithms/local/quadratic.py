"""Small dense quadratic programs."""

import numpy as np

from evoserve_engine.arrays import Floats

_GUESSES = 5
_PRECISION = 1e-12


def minimize(hessian: Floats, gradient: Floats, rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The step with `rows @ step <= limits` that minimizes a convex quadratic, and the rows' multipliers.

    None if there is no such step. Raises `LinAlgError` if the Hessian is not positive definite.
    """
    free = np.asarray(np.linalg.solve(hessian, -gradient), dtype=float)
    room = limits - rows @ free
    if (room >= 0).all():
        return free, np.zeros(len(rows))
    # Where the Hessian is the identity, the answer is the allowed point nearest to the free minimum.
    back = np.linalg.inv(np.linalg.cholesky(hessian)).T
    normals = rows @ back
    lengths = np.linalg.norm(normals, axis=1)
    if (found := shortest(normals / lengths[:, None], room / lengths)) is None:
        return None
    step, multipliers = free + back @ found[0], found[1] / lengths
    # A distant free minimum leaves a rounding error, which this takes out of the rows that bind.
    binding = multipliers > 0
    step += np.linalg.lstsq(rows[binding], limits[binding] - rows[binding] @ step, rcond=1e-8)[0]
    return step, multipliers


def shortest(rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The shortest vector with `rows @ vector <= limits` and its multipliers, for unit rows; or None."""
    if not np.isfinite(rows).all() or not np.isfinite(limits).all():
        return None
    if (scale := -limits.min()) <= 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    limits = np.minimum(limits / scale, 1e12)
    multipliers = _by_guessing(rows, limits)
    if multipliers is None:
        multipliers = _by_least_squares(rows, limits)
    return None if multipliers is None else (-scale * multipliers @ rows, scale * multipliers)


def _by_guessing(rows: Floats, limits: Floats) -> Floats | None:
    """Guesses which rows bind. That nearly always settles mere bounds, and spares a slow import."""
    binding = limits < 0
    for _ in range(_GUESSES):
        multipliers, chosen = np.zeros(len(rows)), rows[binding]
        multipliers[binding] = np.linalg.lstsq(chosen @ chosen.T, -limits[binding])[0]
        excess = -rows @ (multipliers @ rows) - limits
        if multipliers.min() >= 0 and np.where(binding, np.abs(excess), excess).max() <= _PRECISION:
            return multipliers
        binding = np.where(binding, multipliers > 0, excess > _PRECISION)
    return None


def _by_least_squares(rows: Floats, limits: Floats) -> Floats | None:
    """Lawson and Hanson's reduction to non-negative least squares."""
    from scipy.optimize import nnls

    matrix = -np.vstack((rows.T, limits))
    target = np.zeros(len(matrix))
    target[-1] = 1.0
    try:
        weights, residual = nnls(matrix, target, maxiter=10 * len(rows))
    except RuntimeError:  # It went round in circles among dependent rows.
        return None
    multipliers: Floats | None = weights / residual**2 if residual > 1e-6 else None
    return multipliers
