"""The Evoserve SDK."""

from importlib import import_module
from typing import TYPE_CHECKING

from evoserve.plugins import objective
from evoserve.version import __version__

__all__ = [
    "AsyncClient",
    "AsyncJobHandle",
    "Client",
    "Endpoint",
    "JobHandle",
    "MinimizeResult",
    "__version__",
    "objective",
]

if TYPE_CHECKING:
    from evoserve.sdk import AsyncClient, AsyncJobHandle, Client, Endpoint, JobHandle, MinimizeResult
else:

    def __getattr__(name):
        # Every plugin process imports this package, and should not wait for httpx and pydantic.
        if name in __all__:
            return getattr(import_module("evoserve.sdk"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
