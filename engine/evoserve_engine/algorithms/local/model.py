"""What a quasi-Newton descent believes of the problem near its current design."""

import numpy as np

from evoserve_engine.algorithms.local.quadratic import minimize
from evoserve_engine.arrays import Floats, Mask
from evoserve_engine.state import Stateful

# Steps aim this far inside each inequality, in shares of the ranges, so that they end feasible.
_CLEARANCE = 1e-10
# The price of missing a linearized constraint, when they cannot all be met.
_ELASTICITY = 1e4
# A step was over a quadratic if its rise was foreseen to within this share of the curvature's part.
_QUADRATIC = 1e-3


class LocalModel(Stateful):
    """Linear margins, and a quadratic cost with the curvature of the Lagrangian, learnt by BFGS updates.

    Outputs are the cost and then the margins. Costs are kept in units of the first gradient, and margins
    are turned into distances, so that the scale of neither matters.
    """

    saved = ("_hessian", "_updates", "_unit", "_outputs", "_slopes", "_lengths", "_multipliers", "_weights")

    def __init__(self, equalities: Mask) -> None:
        self._equalities = equalities
        self.forget(0, 1.0)

    def forget(self, size: int, stride: float) -> None:
        """Starts again, so that the first step is about `stride` long."""
        count = len(self._equalities)
        self._hessian = np.eye(size) / stride
        self._updates, self._unit = 0, 0.0
        self._outputs, self._slopes = np.zeros(1 + count), np.zeros((1 + count, size))
        self._lengths, self._multipliers, self._weights = np.zeros((3, count))

    @property
    def constrained(self) -> bool:
        """A margin shaped the last step."""
        return bool(self._multipliers.any())

    def move(self, step: Floats, outputs: Floats, slopes: Floats) -> None:
        """Takes what was measured at the end of a step, which may have no length."""
        self._unit = self._unit or float(np.abs(slopes[0]).max()) or 1.0
        slopes = np.vstack((slopes[0] / self._unit, slopes[1:]))
        if step.any():
            mix = np.append(1.0, self._multipliers)
            rises = np.nan_to_num(outputs - self._outputs)
            rises[0] /= self._unit
            # The mean of the slopes at both ends gives a quadratic's rise exactly.
            error = mix @ (rises - (slopes + self._slopes) @ step / 2)
            self._learn(step, mix @ (slopes - self._slopes), abs(error))
        self._outputs, self._slopes = outputs, slopes
        self._lengths = np.hypot.reduce(slopes[1:], axis=1, initial=0.0)

    def _learn(self, step: Floats, change: Floats, error: float) -> None:
        curvature = step @ change
        if not self._updates and curvature > 0 and not self.constrained:
            self._hessian = np.eye(len(step)) * curvature / (step @ step)
        elif error > _QUADRATIC * curvature > 0:
            # Updates are slow to unlearn a curvature that has fallen everywhere, as after a steep start.
            self._hessian *= np.clip(curvature / (step @ self._hessian @ step), 0.1, 1.0)
        expected = self._hessian @ step
        believed = step @ expected
        if curvature < believed * (0.2 if self.constrained else 1e-8):
            # Powell's damping keeps the Hessian positive definite where the Lagrangian's is not.
            change = expected + 0.8 * believed / (believed - curvature) * (change - expected)
        self._hessian += np.outer(change, change) / (step @ change) - np.outer(expected, expected) / believed
        self._updates += 1

    def shape(self, rise: float) -> tuple[Floats, Floats] | None:
        """The principal directions, and how far along each the curvature adds `rise` to the cost.

        None until it has had a step for each axis, and where margins have curvatures of their own.
        """
        if self._updates < len(self._hessian) or self.constrained or not np.isfinite(self._hessian).all():
            return None
        curvatures, directions = np.linalg.eigh(self._hessian)
        widths = np.sqrt(2 * rise / self._unit / np.abs(curvatures))
        return (np.ascontiguousarray(directions.T), widths) if np.isfinite(widths).all() else None

    def inequalities(self, outputs: Floats) -> tuple[Floats, Floats]:
        """The inequalities as unit rows, and how far inside each a design with these outputs lies."""
        known = (self._lengths > 0) & ~self._equalities & np.isfinite(outputs[1:])
        lengths = self._lengths[known]
        return self._slopes[1:][known] / lengths[:, None], -outputs[1:][known] / lengths

    def step(self, walls: Floats, gaps: Floats, bend: Floats | None = None) -> Floats | None:
        """The best step within the walls, or None if the model has broken down.

        `bend` is what curvature adds to each margin. With it, the step is a correction of the last one.
        """
        used = np.flatnonzero(self._lengths > 0)
        # An equality is two inequalities.
        sides = np.append(used, used[self._equalities[used]])
        factors = np.where(np.arange(len(sides)) < len(used), 1.0, -1.0) / self._lengths[sides]
        margins = self._aimed(self._outputs[1:] if bend is None else self._outputs[1:] + bend)
        rows = np.vstack((self._slopes[1:][sides] * factors[:, None], walls))
        try:
            found = self._solve(rows, np.append(-margins[sides] * factors, gaps), len(sides))
        except np.linalg.LinAlgError:
            return None
        if found is None or not np.isfinite(found[0]).all():
            return None
        if bend is None:
            self._multipliers = np.bincount(sides, found[1][: len(sides)] * factors, len(margins)).astype(
                float
            )
            # Weights above the multipliers make the step lead downhill in merit.
            least = 1.5 * np.abs(self._multipliers)
            self._weights = np.maximum(least, (self._weights + least) / 2)
        return found[0]

    def _solve(self, rows: Floats, limits: Floats, soft: int) -> tuple[Floats, Floats] | None:
        gradient, size = self._slopes[0], len(self._hessian)
        steepness = np.abs(gradient).max()
        # A trace of curvature keeps the minimum of a linear cost within reach of the arithmetic.
        hessian = self._hessian + 1e-9 * steepness * np.eye(size)
        if not all(np.isfinite(part).all() for part in (hessian, rows, limits)):
            return None
        if (found := minimize(hessian, gradient, rows, limits)) or not soft:
            return found
        # The first `soft` rows each get a slack, at a price.
        elastic = np.eye(size + soft) * _ELASTICITY * max(steepness, 1.0)
        elastic[:size, :size] = hessian
        rows = np.hstack((rows, -np.eye(len(rows), soft)))
        found = minimize(elastic, np.append(gradient, np.zeros(soft)), rows, limits)
        return found and (found[0][:size], found[1])

    def _aimed(self, margins: Floats) -> Floats:
        return margins + _CLEARANCE * self._lengths * ~self._equalities

    def _penalty(self, margins: Floats) -> Floats:
        aimed = self._aimed(margins)
        misses = np.where(self._equalities, np.abs(aimed), np.maximum(aimed, 0.0))
        penalty: Floats = np.where(self._lengths > 0, misses, 0.0) @ self._weights
        return penalty

    def merits(self, outputs: Floats) -> Floats:
        """For each row of outputs, the rise in cost plus weighted misses. Infinite if any is lacking."""
        rise = 0.0 if np.isnan(self._outputs[0]) else outputs[:, 0] - self._outputs[0]
        merits = rise + self._unit * (self._penalty(outputs[:, 1:]) - self._penalty(self._outputs[1:]))
        return np.where(np.isfinite(merits), merits, np.inf)

    def promise(self, step: Floats) -> float:
        """The merit of a step if all outputs were linear."""
        changes = self._slopes @ step
        penalties = self._penalty(self._outputs[1:] + changes[1:]) - self._penalty(self._outputs[1:])
        return float(self._unit * (changes[0] + penalties))

    def bend(self, step: Floats, outputs: Floats) -> Floats:
        """By how much the margins at the end of a step exceed their linear estimates, where known."""
        bend = outputs[1:] - self._outputs[1:] - self._slopes[1:] @ step
        return np.where(np.isfinite(bend), bend, 0.0)
