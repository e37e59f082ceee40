"""Looking into the shared cache, and clearing it."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query

from evoserve.models.cache import CachePage, CacheSummary, Cleared
from evoserve_service.api.context import Owner, Shared
from evoserve_service.api.gate import Need
from evoserve_service.api.guard import guarded_router, needs

router = guarded_router("Cache", "/v1/cache")


def _scope(shared: Shared, owner: Owner, evaluator_id: str) -> str:
    if not shared.store.cache.has(owner, evaluator_id):
        raise HTTPException(404, f"the cache holds nothing from an evaluator '{evaluator_id[:100]}'")
    return evaluator_id


Scope = Annotated[str, Depends(_scope)]


@router.get("")
@needs(Need.READ)
def cache_summary(shared: Shared, owner: Owner) -> CacheSummary:
    """Its size and statistics, and the evaluators that have results in it."""
    return shared.store.cache.summary(owner)


@router.delete("")
@needs(Need.CHANGE)
def clear_cache(shared: Shared, owner: Owner) -> Cleared:
    """Forgets every result. Jobs keep their own."""
    return Cleared(removed=shared.store.cache.clear(owner))


@router.get("/{evaluator_id}")
@needs(Need.READ)
def cache_entries(
    shared: Shared,
    owner: Owner,
    scope: Scope,
    limit: Annotated[int, Query(ge=1, le=10_000, description="About how many to return.")] = 1000,
    cursor: Annotated[int, Query(ge=0, lt=2**64)] = 0,
) -> CachePage:
    """One evaluator's results, in no particular order."""
    return shared.store.cache.entries(owner, scope, limit, cursor)


@router.delete("/{evaluator_id}")
@needs(Need.CHANGE)
def clear_evaluator(shared: Shared, owner: Owner, scope: Scope) -> Cleared:
    """Forgets one evaluator's results."""
    return Cleared(removed=shared.store.cache.clear(owner, scope))
