"""An owner's shared cache. Paid evaluations use it from inside the pending queue's scripts."""

import json
from collections.abc import Mapping, Sequence

from evoserve.models.cache import CachedEvaluator, CacheEntry, CachePage, CacheSummary
from evoserve.outcomes import Outcome
from evoserve_store.connection import Connection
from evoserve_store.keys import owner_key
from evoserve_store.records import parse_outcomes


def cache_name(scope: str, design_key: str) -> str:
    return f"{scope}:{design_key}"


class Cache:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._redis = connection.redis

    def get(self, owner: str, names: Sequence[str | None], needs: Mapping[str, bool]) -> list[Outcome | None]:
        """The cached outcomes that have the needed outputs."""
        return parse_outcomes(self._connection.run("cache_get", owner=owner, names=names, needs=needs))

    def has(self, owner: str, scope: str) -> bool:
        return bool(self._redis.hexists(owner_key(owner, "cache", "sizes"), scope))

    def summary(self, owner: str) -> CacheSummary:
        sizes, evaluators, statistics = (
            self._redis.hgetall(owner_key(owner, "cache", part))
            for part in ("sizes", "evaluators", "statistics")
        )
        listed = [
            CachedEvaluator(id=scope.decode(), evaluator=json.loads(evaluators[scope]), entries=int(size))
            for scope, size in sorted(sizes.items())
            if scope in evaluators
        ]
        return CacheSummary(
            entries=sum(evaluator.entries for evaluator in listed),
            limit=self._connection.cache_limit,
            evaluators=listed,
            **{name: int(statistics.get(name.encode(), 0)) for name in ("hits", "misses", "evictions")},
        )

    def entries(self, owner: str, scope: str, limit: int, cursor: int) -> CachePage:
        entries: list[CacheEntry] = []
        while True:
            cursor, found = self._redis.hscan(
                owner_key(owner, "cache", "entries"), cursor, cache_name(scope, "*"), limit
            )
            for stored in found.values():
                outcome, design = map(json.loads, stored.split(b"\n"))
                entries.append(CacheEntry(variables=design["variables"], outputs=outcome["outputs"]))
            if not cursor or len(entries) >= limit:
                return CachePage(entries=entries, next_cursor=str(cursor) if cursor else None)

    def clear(self, owner: str, scope: str = "*") -> int:
        """Returns how many entries it removed."""
        cursor, total = "0", 0
        while True:
            reply, removed = self._connection.run(
                "cache_clear", owner=owner, pattern=cache_name(scope, "*"), cursor=cursor
            )
            cursor, total = reply.decode(), total + int(removed)
            if cursor == "0":
                return total
