"""Which of many candidates are most worth an evaluation."""

import numpy as np

from evoserve_engine.algorithms.surrogate.model import Model
from evoserve_engine.arrays import Floats, Indices, Mask

_DARING = 1.0


def choose(
    model: Model, steps: Floats, equalities: Mask, odds: Floats, *, pending: int, count: int, feasible: bool
) -> Indices:
    """Up to `count` rows of `steps`, by the improvement expected over the model's origin.

    The first `pending` rows are being evaluated already. Each of these, and each choice, is believed to turn
    out as predicted, which leaves less to expect near it and so spreads a batch. `odds` are the logarithms of
    the chances that an evaluation works at all.
    """
    predicted = model.predict(np.vstack((steps, np.zeros(steps.shape[1]))))
    doubts = np.maximum(model.uncertainty(steps), 1e-150)
    if feasible:
        values, bar = predicted[:-1, 0], predicted[-1, 0]
        odds = odds + _feasible_odds(predicted[:-1, 1:], doubts[:, 1:], equalities)
        variances = np.square(_DARING * doubts[:, 0])
    else:
        misses = np.where(equalities, np.abs(predicted[:, 1:]), np.maximum(predicted[:, 1:], 0.0)).sum(axis=1)
        values, bar = misses[:-1], misses[-1]
        variances = np.square(0.1 * doubts[:, 1:]).sum(axis=1) + 1e-300
    left = model.correlations(steps) if pending + count > 1 else np.eye(1)
    factors, unknown = np.zeros((pending + count, len(steps))), np.ones(len(steps))
    chosen = list(range(pending))
    for turn in range(min(pending + count, len(steps))):
        if turn >= pending:
            deviations = np.sqrt(variances * unknown) + 1e-150
            promise = _expected_gain((bar - values) / deviations) + np.log(deviations) + odds
            promise[chosen] = -np.inf
            chosen.append(int(promise.argmax()))
        if turn + 1 < pending + count:
            row = chosen[turn]
            if unknown[row] > 1e-6:
                factors[turn] = (left[row] - factors[:turn, row] @ factors[:turn]) / np.sqrt(unknown[row])
                unknown = np.maximum(unknown - factors[turn] ** 2, 1e-12)
            if odds[row] > -1:
                bar = min(bar, values[row])
    return np.array(chosen[pending:], dtype=np.intp)


def _feasible_odds(margins: Floats, doubts: Floats, equalities: Mask) -> Floats:
    from scipy.special import log_ndtr

    scores = np.clip(margins / doubts, -1e6, 1e6)
    odds: Floats = np.where(equalities, -np.square(scores) * 10, log_ndtr(-scores)).sum(axis=1)
    return odds


def _expected_gain(scores: Floats) -> Floats:
    """The logarithm of how far a standard normal number is expected to fall below each score."""
    from scipy.special import ndtr

    scores = np.clip(scores, -1e100, 1e100)
    near = np.maximum(scores, -6.0)
    gains = near * ndtr(near) + np.exp(-near * near / 2) / np.sqrt(2 * np.pi)
    logarithms: Floats = np.log(gains) - np.where(scores < near, (scores * scores - 36) / 2, 0.0)
    return logarithms


def working_odds(steps: Floats, tried: Floats, worked: Mask) -> Floats:
    """The logarithm of the chance that an evaluation works, to judge by the nearest of those `tried`."""
    if worked.all():
        return np.zeros(len(steps))
    squares = (steps * steps).sum(axis=1)[:, None] + (tried * tried).sum(axis=1) - 2 * steps @ tried.T
    squares = np.maximum(squares, 1e-100)
    nearness = (squares.min(axis=1, keepdims=True) / squares) ** (1 + steps.shape[1] / 2)
    odds: Floats = 4 * np.log(nearness @ worked / nearness.sum(axis=1) + 1e-12)
    return odds
