"""What the routes of one API process share, and how a route gets at it."""

from typing import Annotated

from fastapi import Depends, Path, Request

from evoserve_service.api.notices import Notices
from evoserve_service.api.streams import EventStreams
from evoserve_service.api.traffic import Traffic
from evoserve_service.settings import Settings
from evoserve_service.submission.catalog import Catalog
from evoserve_service.submission.planner import Planner
from evoserve_store import NoSuchJobError
from evoserve_worker.broker import open_store
from evoserve_worker.plugins.loading import load_plugins

LOCAL_OWNER = "local"


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = open_store(settings)
        self.catalog = Catalog(self.store, load_plugins(settings.plugins))
        self.planner = Planner(self.store, self.catalog, settings)
        self.notices = Notices()
        self.streams = EventStreams(self.store, self.notices)
        self.traffic = Traffic(self.store)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _owner() -> str:
    return LOCAL_OWNER


Shared = Annotated[Context, Depends(_context)]
Owner = Annotated[str, Depends(_owner)]


def _job_id(shared: Shared, owner: Owner, job_id: Annotated[str, Path(alias="id")]) -> str:
    if shared.store.jobs.owner_of(job_id) != owner:
        raise NoSuchJobError(job_id)
    return job_id


JobId = Annotated[str, Depends(_job_id)]
"""The id in the path, once it is known to be a job of the caller's."""
