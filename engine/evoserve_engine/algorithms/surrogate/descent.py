"""One descent in a trust region."""

import numpy as np

from evoserve_engine.algorithms.base import Task
from evoserve_engine.algorithms.surrogate.choice import choose, working_odds
from evoserve_engine.algorithms.surrogate.coordinates import Coordinates
from evoserve_engine.algorithms.surrogate.model import Model
from evoserve_engine.algorithms.surrogate.steps import Stepper
from evoserve_engine.algorithms.surrogate.warp import warped
from evoserve_engine.arrays import Designs, Floats, Indices, Mask
from evoserve_engine.population import Population
from evoserve_engine.state import Stateful

_FIRST_RADIUS = 0.15
_MOST_FITTED = 130
_FITTED = 1.5
_MOST_MARGINS = 20
_CLOUD = 40
_LEARNING = 0.1
_SKEW = 10.0
_SHRINK = 1.0
_GROW = 2.0
_KEEP = 0.95
_WARP = 1
_ROUNDS = 1
_TREND = 0
_SMOOTH = 0
_PATIENCE = 4


class Descent(Stateful):
    saved = ("members", "_whitening", "_radius", "_weights", "_warp", "_centre", "_trail")

    def __init__(self, task: Task, coordinates: Coordinates, rng: np.random.Generator) -> None:
        self._task, self._coordinates, self._rng = task, coordinates, rng
        size = coordinates.size
        self._fitted = min(_MOST_FITTED, 10 + round(_FITTED * (size + 1) * (size + 2) / 2))
        self._window = _PATIENCE * size + 10
        self.restart()

    def restart(self) -> None:
        self.members = self._task.nobody()
        self._whitening: Floats = np.eye(self._coordinates.size)
        self._radius = _FIRST_RADIUS * float(np.sqrt(self._coordinates.size))
        self._weights = Model.first_weights(1 + len(self._task.equalities), noisy=self._task.noisy)
        self._warp = 0
        self._centre = 0
        self._trail: Floats = np.empty((0, 2))

    def _steps(self, designs: Designs) -> Floats:
        points = self._coordinates.points(np.vstack((self.members.designs[self._centre], designs)))
        return (points[1:] - points[0]) @ self._whitening

    def absorb(self, scored: Population) -> None:
        before = len(self.members)
        self.members += scored
        if self._task.noisy and len(self._trail):
            rivals = np.array([self._centre, *range(before, len(self.members))])
            best = int(rivals[self.members[rivals].order()[0]])
        else:
            best = int(self.members.order()[0])
        if len(self._trail):
            if best >= before:
                length = float(np.linalg.norm(self._steps(self.members.designs[[best]])))
                self._radius = min(
                    max(_GROW * length, self._radius * _KEEP),
                    1.5 * self._radius,
                    np.sqrt(self._coordinates.size),
                )
            else:
                self._radius *= max(0.3, 0.5 ** (_SHRINK * len(scored) / (self._coordinates.size + 2)))
            self._centre = best
            self._note(len(scored))
        self._centre = best
        if len(self.members) > 2 * self._fitted:
            kept = self._nearest(self._steps(self.members.designs))[: 2 * self._fitted]
            self.members, self._centre = self.members[kept], 0

    def _note(self, count: int) -> None:
        score = self.members.violation[self._centre], self.members.costs[self._centre, 0]
        self._trail = np.vstack((self._trail, np.tile(score, (min(count, self._window // 4), 1))))[
            -self._window :
        ]

    def _nearest(self, steps: Floats) -> Indices:
        distances = (steps * steps).sum(axis=1)
        distances[self._centre] = -1
        return np.argsort(distances, kind="stable")

    def has_ended(self, best: Population) -> bool:
        if len(self._trail) < self._window:
            return self._radius < 1e-11
        (violation, cost), (now_violation, now_cost) = self._trail[[0, -1]].tolist()
        if violation > 0:
            return bool(now_violation >= violation * (1 - 1e-3))
        if self._task.noisy:
            return False
        gain, behind = cost - now_cost, now_cost - float(best.costs[0, 0])
        if behind > 0 and gain < 0.1 * behind:
            return True
        return self._radius < 1e-11 or (
            gain <= 1e-12 * abs(cost) and (self._radius < 1e-3 or not self._coordinates.continuous)
        )

    def propose(self, count: int, pending: Designs, seen: Floats, modelled: Mask) -> Designs:
        """Up to `count` designs whose keys are not among the `seen`."""
        if not len(self._trail):
            self._note(1)
        steps = self._steps(self.members.designs)
        rows = self._nearest(steps)
        rows = rows[self.members.evaluated[rows]][: self._fitted]
        model, equalities = self._fit(steps[rows], self.members[rows], modelled)
        origin, back = self.members.designs[self._centre], np.linalg.inv(self._whitening)
        walls, gaps = self._coordinates.walls(origin)
        stepper = Stepper(model, equalities, walls @ back.T, gaps, self._radius)
        designs = self._candidates(stepper, origin, back, count)
        keys, rows = np.unique(self._coordinates.keys(self._coordinates.points(designs)), return_index=True)
        designs = designs[np.sort(rows[~np.isin(keys, seen)])]
        if region := self._task.region:
            designs = designs[region.misses(designs, paid=self._task.paid) <= 0]
        if not len(designs):
            return designs
        designs = np.vstack((pending, designs))
        tried, steps = steps, self._steps(designs)
        odds = working_odds(steps, tried, self.members.evaluated)
        feasible = bool(self.members.feasible[self._centre])
        chosen = choose(model, steps, equalities, odds, pending=len(pending), count=count, feasible=feasible)
        self._whiten(model.curvatures()[0] if _TREND else stepper.hessian, count)
        return designs[chosen]

    def _fit(self, steps: Floats, members: Population, modelled: Mask) -> tuple[Model, Mask]:
        margins = np.clip(members.margins, -1e30, 1e30)
        equalities = self._task.equalities
        nearness = np.where(equalities, np.inf, margins[0] / (np.ptp(margins, axis=0) + 1e-100))
        columns = np.flatnonzero(modelled & (equalities | (margins.max(axis=0) > -np.ptp(margins, axis=0))))
        columns = columns[np.argsort(-nearness[columns], kind="stable")[:_MOST_MARGINS]]
        costs, slopes = warped(members.costs[:, 0])
        outputs = np.concatenate(([0], columns + 1))
        values = np.column_stack((costs[:, self._warp], margins[:, columns]))
        rounds = _ROUNDS if len(self._trail) > 1 else 4
        model = Model(steps, values, centre=0, weights=self._weights[outputs], rounds=rounds)
        self._weights = self._weights.copy()
        self._weights[outputs] = model.weights
        if _WARP and len(steps) > self._coordinates.size + 5:
            self._warp = int(
                np.argmax(slopes - (len(steps) - 1) * np.log(model.surprise(costs - costs[0]) + 1e-150))
            )
        return model, equalities[columns]

    def _candidates(self, stepper: Stepper, origin: Floats, back: Floats, count: int) -> Designs:
        coordinates, rng = self._coordinates, self._rng
        size, point = coordinates.size, coordinates.points(origin[None])[0]

        def designs_at(steps: Floats) -> Designs:
            return coordinates.designs(point + steps @ back, origin)

        path = stepper.path(np.zeros(size), np.eye(size))
        cloud = _CLOUD + 3 * count
        length = max(float(np.linalg.norm(path[-1])), 0.1 * self._radius)
        scales = np.exp(rng.uniform(np.log(0.1 * length), np.log(self._radius), (cloud, 1)))
        scatter = path[-1] * rng.uniform(0.5, 1, (cloud, 1)) + scales * rng.standard_normal(
            (cloud, size)
        ) / np.sqrt(size)
        designs = designs_at(np.vstack((path, path[-1] / 2, scatter)))
        if coordinates.continuous < size:
            rounded = designs[len(path) - 1]
            near = coordinates.neighbours(np.array([origin, rounded]).repeat(cloud // 2, axis=0), rng)
            designs = np.vstack((designs, near))
            if coordinates.continuous:
                free = np.linalg.qr(self._whitening[: coordinates.continuous].T)[0]
                starts = self._steps(np.array([origin, rounded, near[0]]))
                designs = np.vstack(
                    (designs, designs_at(np.vstack([stepper.path(start, free, 2) for start in starts])))
                )
        return self._task.repair(designs)

    def _whiten(self, hessian: Floats, count: int) -> None:
        curvatures, axes = np.linalg.eigh(hessian)
        curvatures = np.abs(curvatures)
        if not (typical := np.median(curvatures)) > 0:
            return
        logarithms = np.log(np.clip(curvatures / typical, 1 / _SKEW, _SKEW))
        rate = min(0.5, _LEARNING * count * 10 / (self._coordinates.size + 5))
        whitening = self._whitening @ (axes * np.exp(rate / 2 * (logarithms - logarithms.mean()))) @ axes.T
        if np.linalg.cond(whitening) < 1e5:
            self._whitening = whitening
