"""The designs that a job starts from."""

from contextlib import suppress
from itertools import chain, islice
from typing import Any

from pydantic import ValidationError

from evoserve.models import InitialDesign, InitialJob, JobDefinition
from evoserve.models.base import invalid, within
from evoserve.outcomes import Outcome
from evoserve_engine.problem import Problem
from evoserve_service.findings import Findings
from evoserve_service.settings import Settings
from evoserve_service.submission.limits import enforce
from evoserve_store import Store
from evoserve_worker.scopes import identity

# Designs whose outputs do not carry over must be paid for again, so only the best few are taken.
_MOST_REEVALUATED = 20
_CHECKED_AT_ONCE = 100


def initial_designs(
    store: Store, owner: str, definition: JobDefinition, problem: Problem, settings: Settings
) -> list[InitialDesign]:
    values = problem.values_per_design
    if isinstance(definition.initial, InitialJob):
        most = min(settings.max_initial_designs, settings.max_population_values // values)
        return _from_job(store, owner, definition, definition.initial.job, problem, most)
    designs = definition.initial or []
    enforce(settings, "max_population_values", len(designs) * values, "values", "initial")
    work = len(designs) * problem.work_per_design
    enforce(settings, "max_population_work", work, "numbers to compute", "initial")
    for start in range(0, len(designs), _CHECKED_AT_ONCE):
        part = [design.variables for design in designs[start : start + _CHECKED_AT_ONCE]]
        for index, variables in enumerate(() if _fits(problem, *part) else part, start):
            with within("initial", index, "variables"):
                problem.space.design(variables)
    for index, design in enumerate(designs):
        if design.outputs and definition.stages:
            raise invalid(
                (("initial", index, "outputs"), "a job with stages cannot tell which stage these are from")
            )
    return designs


def _from_job(
    store: Store, owner: str, definition: JobDefinition, job_id: str, problem: Problem, most: int
) -> list[InitialDesign]:
    if store.jobs.owner_of(job_id) != owner:
        raise invalid((("initial", "job"), f"there is no job '{job_id}'"))
    findings = Findings(store, job_id)
    search = findings.search
    best = search.problem.space.values(
        search.ledger.promising(search.algorithm.population, min(most, _MOST_REEVALUATED))
    )
    designs = [InitialDesign(variables=variables) for variables in best if _fits(problem, variables)]
    # Two evaluators without a name may differ all the same, but there the user's word is taken.
    same_evaluator = identity(findings.definition, -1) == identity(definition, -1)
    if same_evaluator and not (
        definition.stages or findings.definition.stages or problem.noisy or search.problem.noisy
    ):
        results = chain(search.ledger.front().points, search.ledger.leader.show(), findings.all_evaluations())
        designs += [
            InitialDesign(variables=result.variables, outputs=result.outputs)
            for result in islice(results, max(0, most - len(designs)))
            if problem.fault(Outcome(result.outputs)) is None and _fits(problem, result.variables)
        ]
    if best and not designs:
        raise invalid((("initial", "job"), "none of that job's designs fits this job's variables"))
    return designs


def _fits(problem: Problem, *designs: dict[str, Any]) -> bool:
    with suppress(ValidationError):
        problem.space.designs(designs)
        return True
    return False
