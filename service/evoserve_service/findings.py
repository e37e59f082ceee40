"""What a job has found, read from its checkpoint and its stored evaluations."""

from collections.abc import Iterator
from functools import cached_property

from evoserve.models import Evaluation, EvaluationPage, JobDefinition
from evoserve_engine.search import Search, present
from evoserve_store import Store
from evoserve_store.evaluations import Finished
from evoserve_worker.search.restoring import preview, problem_of

_PAGE = 2000
_MOST_PAGE_VALUES = 1_000_000


class Findings:
    def __init__(self, store: Store, job_id: str) -> None:
        self._store = store
        self._job_id = job_id
        self._saved = store.slices.load(job_id)
        self.definition: JobDefinition = self._saved.definition
        self.problem = problem_of(self.definition)

    @cached_property
    def search(self) -> Search:
        """With every result that has arrived, also those of an unfinished generation."""
        return preview(self._saved, self._saved.checkpoint, self._saved.inbox)

    def evaluations(self, start: int, limit: int) -> EvaluationPage:
        """By number, from `start`: every paid one that has a result, and of cheap ones a sample."""
        if self._saved.paid:
            limit = min(limit, max(1, _MOST_PAGE_VALUES // self.problem.values_per_design))
            finished, following = self._store.evaluations.page(self._job_id, start, limit)
            shown = self._present(finished)
        else:
            rest = [result for result in self.search.ledger.sampled() if result.number >= start]
            shown, following = rest[:limit], rest[limit].number if len(rest) > limit else None
        for evaluation in shown if self.definition.stages else ():
            evaluation.stage = self.search.stages.of(evaluation.number)
        return EvaluationPage(evaluations=shown, next_cursor=None if following is None else str(following))

    def all_evaluations(self) -> Iterator[Evaluation]:
        cursor: str | None = "0"
        while cursor is not None:
            page = self.evaluations(int(cursor), _PAGE)
            yield from page.evaluations
            cursor = page.next_cursor

    def sample(self, most: int) -> list[Evaluation]:
        """Evenly spaced evaluations. The spacing only ever doubles, so a live chart keeps its points."""
        if not self._saved.paid:
            return self.search.ledger.sampled()
        stride = 1 << (max(0, self.search.requested - 1) // most).bit_length()
        numbers = {*range(0, self.search.requested, stride), *self.search.ledger.leader.numbers.tolist()}
        return self._present(self._store.evaluations.among(self._job_id, sorted(numbers)))

    def recent_failures(self) -> list[Evaluation]:
        if not self._saved.paid:
            return [evaluation for evaluation in self.search.ledger.sampled() if evaluation.error]
        return self._present(self._store.evaluations.recent_failures(self._job_id))

    def _present(self, finished: list[Finished]) -> list[Evaluation]:
        numbers, outcomes = [entry.number for entry in finished], [entry.outcome for entry in finished]
        designs = self.problem.space.designs([entry.design["variables"] for entry in finished])
        shown = present(self.problem, numbers, self.problem.score(designs, outcomes), outcomes)
        for evaluation, entry in zip(shown, finished, strict=True):
            evaluation.cached = entry.cached
            evaluation.started_at, evaluation.finished_at = entry.started_at, entry.finished_at
        return shown
