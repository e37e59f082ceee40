"""The routes for whoever runs the server."""

import asyncio

from fastapi import HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from evoserve.models.base import Output
from evoserve.version import __version__
from evoserve_service.api.bodies import new_router
from evoserve_service.api.context import Shared
from evoserve_service.api.metrics import exposition

router = new_router("Operations")


class Health(Output):
    status: str = "ok"
    version: str = __version__


@router.get("/healthz")
async def alive() -> Health:
    """This process answers."""
    return Health()


@router.get("/readyz")
def ready(shared: Shared) -> Health:
    """The store and at least one worker answer."""
    if not shared.store.monitoring.workers():
        raise HTTPException(503, "no worker is running")
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(shared: Shared) -> Response:
    """For Prometheus. Every API process reports the figures of the whole cluster."""
    await shared.traffic.flush()
    return Response(await asyncio.to_thread(exposition, shared.store), media_type=CONTENT_TYPE_PLAIN_0_0_4)
