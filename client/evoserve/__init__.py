"""The Evoserve SDK."""

from evoserve.plugins import objective
from evoserve.version import __version__

__all__ = ["__version__", "objective"]
