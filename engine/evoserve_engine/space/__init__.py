"""The set of all designs, and their two forms: rows of numbers, and the user's named values."""

from evoserve_engine.space.space import Space

__all__ = ["Space"]
