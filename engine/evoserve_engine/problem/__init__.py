"""A job's variables, objectives and constraints, ready to score designs."""

from evoserve_engine.arrays import Columns
from evoserve_engine.problem.outputs import Outputs, outcomes_at
from evoserve_engine.problem.problem import Problem

__all__ = ["Columns", "Outputs", "Problem", "outcomes_at"]
