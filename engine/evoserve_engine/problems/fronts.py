"""Problems whose answer is a known Pareto front."""

from typing import Annotated

import numpy as np
from pydantic import Field

from evoserve.models.base import invalid
from evoserve.plugins import objective
from evoserve_engine.problems.vectors import Columns, Declared, TwoOrMoreDimensions, coordinates, vector

_ZDT_SIZE = 30
_DTLZ_SIZE = 12
_DTLZ_OBJECTIVES = 3

Objectives = Annotated[int, Field(ge=2, le=10, description="How many objectives, named f1, f2 and so on.")]


def _minimized(objectives: int = _DTLZ_OBJECTIVES) -> Declared:
    return [{"name": f"f{number + 1}", "goal": "minimize"} for number in range(objectives)]


@objective(inline=True, vectorized=True, variables=vector(0.0, 1.0, _ZDT_SIZE), objectives=_minimized(2))
def zdt1(design: Columns, dimensions: TwoOrMoreDimensions = _ZDT_SIZE) -> Columns:
    """Zitzler, Deb and Thiele's first problem. Its front is the convex curve f2 = 1 - sqrt(f1)."""
    x = coordinates(design)
    if x.shape[1] < 2:
        raise ValueError("zdt1 needs at least two numeric values")
    distance = 1 + 9 * x[:, 1:].mean(axis=1)
    return {"f1": x[:, 0], "f2": distance - np.sqrt(x[:, 0] * distance)}


def _dtlz_variables(dimensions: int = _DTLZ_SIZE, objectives: int = _DTLZ_OBJECTIVES) -> Declared:
    if dimensions < objectives:
        raise invalid((("dimensions",), f"should be at least the number of objectives, {objectives}"))
    return vector(0.0, 1.0, dimensions)()


@objective(inline=True, vectorized=True, variables=_dtlz_variables, objectives=_minimized)
def dtlz2(
    design: Columns, dimensions: TwoOrMoreDimensions = _DTLZ_SIZE, objectives: Objectives = _DTLZ_OBJECTIVES
) -> Columns:
    """Deb, Thiele, Laumanns and Zitzler's second problem. Its front lies on the unit sphere."""
    x = coordinates(design)
    if x.shape[1] < objectives:
        raise ValueError(f"dtlz2 with {objectives} objectives needs at least as many numeric values")
    radius = 1 + ((x[:, objectives - 1 :] - 0.5) ** 2).sum(axis=1)
    heights = []
    for angle in x.T[: objectives - 1] * (np.pi / 2):
        heights.append(radius * np.sin(angle))
        radius = radius * np.cos(angle)
    return {f"f{number + 1}": values for number, values in enumerate([radius, *reversed(heights)])}


@objective(
    inline=True,
    vectorized=True,
    variables=[{"name": "x", "low": 1.0, "high": 2.0, "size": 4}],
    objectives=_minimized(2),
)
def haupt_pareto(design: Columns) -> Columns:
    """Haupt and Haupt's two costs, which agree on the third of four variables and clash on the others."""
    a, b, c, d = coordinates(design, 4).T
    return {"f1": a + b * b + c + np.sqrt(d), "f2": 1 / a + 1 / (b * b) + np.sqrt(c) + 1 / d}
