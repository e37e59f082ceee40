"""The designs that may be evaluated, as far as can be told without evaluating them."""

from evoserve_engine.region.polytope import Polytope
from evoserve_engine.region.region import Region

__all__ = ["Polytope", "Region"]
