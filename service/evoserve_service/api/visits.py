"""Requests that stay open, as streams and long polls do: how many an owner has, and until when."""

import asyncio
import logging
from dataclasses import dataclass

from evoserve_service.api.gate import Gate
from evoserve_store import QuotaError, Store, StoreError
from evoserve_store.api_keys import Admission

_RECHECK_SECONDS = 1.0

logger = logging.getLogger(__name__)


@dataclass(eq=False, slots=True)
class Visit:
    """A request that was let in."""

    admission: Admission
    digest: str | None
    cutoff: asyncio.Timeout
    """Ends the request, wherever it waits."""


class OpenVisits:
    def __init__(self, store: Store, gate: Gate, most: int) -> None:
        self._keys = store.api_keys
        self._gate = gate
        self._most = most
        self._by_owner: dict[str, set[Visit]] = {}

    def hold(self, visit: Visit) -> None:
        """Takes one of the owner's slots, unless it has one, until the request ends."""
        held = self._by_owner.setdefault(visit.admission.owner, set())
        if visit not in held and len(held) >= self._most:
            raise QuotaError(
                f"an owner may have {self._most} streams and long polls open (EVOSERVE_MAX_OPEN_STREAMS)"
            )
        held.add(visit)

    def release(self, visit: Visit) -> None:
        self._by_owner.get(visit.admission.owner, set()).discard(visit)

    async def keep_rechecking(self) -> None:
        while True:
            await asyncio.sleep(_RECHECK_SECONDS)
            try:
                await self._end_unwelcome()
            except StoreError:
                continue  # nothing can be read, or revoked, while the store is away
            except Exception:
                logger.exception("the keys of open streams could not be checked")

    async def _end_unwelcome(self) -> None:
        visits = [visit for held in self._by_owner.values() for visit in held]
        if not visits or not await self._gate.is_locked():
            return
        digests = {visit.digest for visit in visits if visit.digest}
        valid = await asyncio.to_thread(self._keys.valid_among, digests)
        for visit in visits:
            welcome = visit.admission.keys_required and visit.digest in valid
            if not welcome and visit in self._by_owner[visit.admission.owner] and not visit.cutoff.expired():
                visit.cutoff.reschedule(0)
