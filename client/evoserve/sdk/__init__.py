"""The blocking and the asynchronous client."""

from evoserve.sdk.client import AsyncClient, Client
from evoserve.sdk.handle import AsyncJobHandle, JobHandle

__all__ = ["AsyncClient", "AsyncJobHandle", "Client", "JobHandle"]
