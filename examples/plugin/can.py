"""A Python function as the evaluator. `job.yaml` beside this file uses it."""

import math

from evoserve import objective


# Leave out `inline` for a function that is slow or may crash: it then runs in a process of its own.
@objective(name="can", version="1", inline=True)
def can(design: dict[str, float], lid_thickness: float = 1.0) -> dict[str, float]:
    """The metal in a cylindrical can, and what it holds. The lids' thickness is relative to the wall's."""
    lid = math.pi * design["radius"] ** 2
    wall = 2 * math.pi * design["radius"] * design["height"]
    return {"metal": wall + 2 * lid * lid_thickness, "volume": lid * design["height"]}
