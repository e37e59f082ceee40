"""Follows a listing from page to page."""

from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from typing import TypeVar

from evoserve.models import EvaluationPage, JobPage, JobStatePage
from evoserve.models.cache import CachePage
from evoserve.sdk.connection import Call, Connection

Page = TypeVar("Page", JobPage, JobStatePage, EvaluationPage, CachePage)
Item = TypeVar("Item")


async def paged(
    connection: Connection,
    path: str,
    query: Mapping[str, str | int | None],
    model: type[Page],
    items_of: Callable[[Page], Sequence[Item]],
) -> AsyncGenerator[Item, None]:
    """Each page is fetched only when its first item is needed."""
    cursor = None
    while True:
        page = await connection.fetch(model, Call("GET", path, query={**query, "cursor": cursor}))
        for item in items_of(page):
            yield item
        if not (cursor := page.next_cursor):
            return
