"""The shared cache, as its owner sees it."""

from typing import Any

from evoserve.models.base import Output


class CachedEvaluator(Output):
    id: str
    evaluator: dict[str, Any]
    """Its type, name or URL, version and params."""
    entries: int


class CacheSummary(Output):
    entries: int
    limit: int
    """Past this many entries, the least recently used are dropped."""
    hits: int
    misses: int
    evictions: int
    evaluators: list[CachedEvaluator]


class CacheEntry(Output):
    variables: dict[str, Any]
    outputs: dict[str, Any]


class CachePage(Output):
    entries: list[CacheEntry]
    next_cursor: str | None = None


class Cleared(Output):
    removed: int
