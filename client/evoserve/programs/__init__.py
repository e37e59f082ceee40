"""Any program as the simulation: a design goes in, and outputs come out."""

from evoserve.programs.program import Program
from evoserve.programs.setup import Setup, SetupError

__all__ = ["Program", "Setup", "SetupError"]
