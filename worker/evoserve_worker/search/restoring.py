"""A stored job as its results, or as a search again."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from evoserve.models import JobDefinition
from evoserve.outcomes import Outcome
from evoserve_engine import checkpoint
from evoserve_engine.arrays import Indices
from evoserve_engine.problem import Problem
from evoserve_engine.search import Archipelago, Search, build_search, record
from evoserve_engine.search.results import Results
from evoserve_engine.state import MisfitError, State
from evoserve_store.records import Saved, Stored

_PROBLEM_FIELDS = {"variables", "evaluator", "objectives", "constraints", "constants"}
_LARGEST_SET_ASIDE = 4 * 2**20

_last: dict[tuple[str, Stored], Search] = {}


@lru_cache(maxsize=32)
def _compiled(definition: str) -> Problem:
    return Problem(JobDefinition.model_validate_json(definition))


def problem_of(definition: JobDefinition) -> Problem:
    """Compiled once in each process, since long formulas take as long to compile as a slice lasts."""
    return _compiled(definition.model_dump_json(include=_PROBLEM_FIELDS))


def encode(search: Search) -> Stored:
    """A suspended search has no state worth keeping."""
    state = search.snapshot()
    results = checkpoint.encode({"record": state.pop("record")})
    return Stored(results, None if search.suspended else checkpoint.encode(state))


def record_in(stored: Stored) -> State | None:
    data = stored.record or stored.checkpoint
    return checkpoint.decode(data)["record"] if data else None


def results_of(saved: Saved, stored: Stored) -> Results:
    """As they were stored, and so under the definition of that time. This builds no algorithm."""
    definition = saved.recorded_definition
    results = Results(problem_of(definition), paid=saved.paid, budget=definition.stop.max_evaluations)
    return record.read(found, results) if (found := record_in(stored)) else results


def preview(saved: Saved, stored: Stored, inbox: Mapping[int, Outcome]) -> Results:
    """Results to look at, with all that has arrived, and with the islands as they are now."""
    results = results_of(saved, stored)
    if saved.islands:
        results.gather([results_of(saved, island) for island in saved.stored_islands])
    if inbox:
        results.preview(*in_order(inbox))
    return results


def new_search(saved: Saved) -> Search:
    search = build_search(
        saved.definition, paid=saved.paid, stop=saved.stop, problem=problem_of(saved.definition)
    )
    if isinstance(search, Archipelago) and saved.island is not None:
        return search.islands[saved.island]
    return search


def restore(search: Search, stored: Stored) -> None:
    """Has a new search go on exactly. If the state does not fit, it raises `MisfitError` and stays new."""
    try:
        state = checkpoint.decode(stored.checkpoint or b"")
    except checkpoint.NewerCheckpointError:
        raise
    except checkpoint.CheckpointError:
        raise MisfitError("the algorithm's stored state was damaged") from None
    search.restore(state | checkpoint.decode(stored.record) if stored.record else state)


def set_aside(search_id: str, stored: Stored, search: Search) -> None:
    """Keeps this process's last search, which was stored so, in case its next turn is here too."""
    _last.clear()
    size = len(stored.record or b"") + len(stored.checkpoint or b"")
    if stored.checkpoint and size <= _LARGEST_SET_ASIDE and not isinstance(search, Archipelago):
        _last[search_id, stored] = search


def kept_search(search_id: str, saved: Saved) -> Search | None:
    """The one set aside, if it is just what would be restored."""
    search = _last.pop((search_id, saved.stored), None)
    return search if search and search.stopping.rules == saved.stop and saved.edited_at is None else None


def in_order(inbox: Mapping[int, Outcome]) -> tuple[Indices, list[Outcome]]:
    """By number, so that the order of arrival has no effect."""
    numbers = sorted(inbox)
    return np.array(numbers, dtype=np.intp), [inbox[number] for number in numbers]
