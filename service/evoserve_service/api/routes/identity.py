"""Who the caller is."""

from evoserve.models.access import Identity
from evoserve_service.api.context import Caller
from evoserve_service.api.gate import Need
from evoserve_service.api.guard import guarded_router, needs

router = guarded_router("Access", "/v1")


@router.get("/whoami")
@needs(Need.FOLLOW)
async def whoami(caller: Caller) -> Identity:
    """The owner and scope of the key. On a server without keys, everybody is the owner `local`."""
    admission = caller.admission
    return Identity(
        owner=admission.owner,
        scope=admission.scope,
        job_id=admission.only_job,
        keys_required=admission.keys_required,
    )
