"""A stored job as a search again."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from evoserve.models import JobDefinition
from evoserve.outcomes import Outcome
from evoserve_engine import checkpoint
from evoserve_engine.arrays import Indices
from evoserve_engine.problem import Problem
from evoserve_engine.search import Archipelago, Search, build_search
from evoserve_store.records import Saved

_PROBLEM_FIELDS = {"variables", "evaluator", "objectives", "constraints", "constants"}
_LARGEST_SET_ASIDE = 4 * 2**20

_last: dict[tuple[str, bytes | None], Search] = {}


@lru_cache(maxsize=32)
def _compiled(definition: str) -> Problem:
    return Problem(JobDefinition.model_validate_json(definition))


def problem_of(definition: JobDefinition) -> Problem:
    """Compiled once in each process, since long formulas take as long to compile as a slice lasts."""
    return _compiled(definition.model_dump_json(include=_PROBLEM_FIELDS))


def restore(saved: Saved, state: bytes | None) -> Search:
    search = build_search(
        saved.definition, paid=saved.paid, stop=saved.stop, problem=problem_of(saved.definition)
    )
    if isinstance(search, Archipelago) and saved.island is not None:
        search = search.islands[saved.island]
    if state:
        search.restore(checkpoint.decode(state))
    if isinstance(search, Archipelago) and saved.islands:
        for island, island_state in zip(search.islands, saved.islands, strict=True):
            island.restore(checkpoint.decode(island_state))
        search.gather()
    return search


def set_aside(search_id: str, state: bytes, search: Search) -> None:
    """Keeps this process's last search, whose checkpoint is `state`, in case its next turn is here too."""
    _last.clear()
    if len(state) <= _LARGEST_SET_ASIDE and not isinstance(search, Archipelago):
        _last[search_id, state] = search


def resume(search_id: str, saved: Saved) -> Search:
    """The search to go on with: the one set aside, if it is just what would be restored."""
    search = _last.pop((search_id, saved.checkpoint), None)
    return search if search and search.stopping.rules == saved.stop else restore(saved, saved.checkpoint)


def in_order(inbox: Mapping[int, Outcome]) -> tuple[Indices, list[Outcome]]:
    """By number, so that the order of arrival has no effect."""
    numbers = sorted(inbox)
    return np.array(numbers, dtype=np.intp), [inbox[number] for number in numbers]


def preview(saved: Saved, state: bytes | None, inbox: Mapping[int, Outcome]) -> Search:
    """A search to look at and throw away, which also knows the results that it has not been told."""
    search = restore(saved, state)
    if inbox:
        search.preview(*in_order(inbox))
    return search
