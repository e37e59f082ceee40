"""The blocking and the asynchronous client, and the callback endpoint."""

from evoserve.sdk.client import AsyncClient, Client
from evoserve.sdk.endpoint import Endpoint
from evoserve.sdk.handle import AsyncJobHandle, JobHandle
from evoserve.sdk.minimize import MinimizeResult

__all__ = ["AsyncClient", "AsyncJobHandle", "Client", "Endpoint", "JobHandle", "MinimizeResult"]
