"""The descents that `hybrid` can use."""

from evoserve_engine.algorithms.local.base import Descent

_KINDS: tuple[type[Descent], ...] = (
)
DESCENTS = {kind.name: kind for kind in _KINDS}
"""By name, in the order in which `hybrid` first tries those that fit."""
