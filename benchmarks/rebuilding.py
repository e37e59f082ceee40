"""What a search loses when it is rebuilt at half its budget: `python -m benchmarks.rebuilding`."""

import argparse
import os
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from statistics import fmean

from benchmarks.command import THREAD_COUNTS, print_line, whole_number

_DIMENSIONS = 10
_MOST_LOSS = 0.04
_SETTINGS = {"300-paid": (300, True), "10000-cheap": (10_000, False), "10000-paid": (10_000, True)}


def score(function: str, instance: int, budget: int, paid: bool, rebuilt: bool) -> float:
    """The share of BBOB's targets that `auto` reaches."""
    from benchmarks.quality.problems import bbob
    from benchmarks.quality.trial import FinishedError, Trial
    from evoserve.models import JobDefinition
    from evoserve.outcomes import Outcome
    from evoserve_engine.search import build_search, record
    from evoserve_engine.search.rebuilding import rebuild, recover
    from evoserve_engine.search.table import Row, Table

    case = bbob.real(_DIMENSIONS, function, instance)
    trial, table, memory = Trial(case, budget), Table(), dict[str, Outcome]()
    definition = JobDefinition.model_validate(
        {
            "variables": [{"name": "x", "low": -5, "high": 5, "size": _DIMENSIONS}],
            "evaluator": {"type": "external"},
            "stop": {"max_evaluations": budget},
            "seed": zlib.crc32(f"{function} {instance}".encode()),
            "cache": "job" if paid else "off",
        }
    )
    search = build_search(definition, paid=paid)
    with suppress(FinishedError):
        while not search.stop_reason:
            if rebuilt and search.requested >= budget // 2:
                before, search, rebuilt = search.current_results(), build_search(definition, paid=paid), False
                if paid:
                    rebuild(search, before, table)
                else:
                    recover(search, record.write(before))
            if not len(request := search.ask(lambda keys: [memory.get(key) for key in keys])):
                continue
            costs = trial.evaluate(request.designs)[:, 0]
            if paid:
                outcomes = [Outcome({"cost": cost}) for cost in costs.tolist()]
                memory.update(zip(request.keys, outcomes, strict=True))
                values = search.problem.space.values(request.designs)
                table.evaluations += map(Row, request.numbers.tolist(), values, outcomes)
            search.tell(request.numbers, {"cost": costs})
    assert case.goal
    return len(trial.hits) / len(case.goal.targets)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_SETTINGS, default=[*_SETTINGS])
    parser.add_argument("--instances", type=whole_number, default=5)
    parser.add_argument("--jobs", type=whole_number, default=1, help="processes")
    arguments = parser.parse_args()
    os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))
    runs = [
        (f"f{number}", instance + 1) for number in range(1, 25) for instance in range(arguments.instances)
    ]
    losses = []
    print_line("Evaluations", "Undisturbed", "Rebuilt", "Loss")
    print_line(*["---"] * 4)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.only:
            undisturbed, rebuilt = (
                fmean(pool.map(score, *zip(*((*run, *_SETTINGS[name], flag) for run in runs), strict=True)))
                for flag in (False, True)
            )
            losses.append(undisturbed - rebuilt)
            print_line(
                name.replace("-", ", "), *(f"{value:.3f}" for value in (undisturbed, rebuilt, losses[-1]))
            )
    return int(max(losses) > _MOST_LOSS)


if __name__ == "__main__":
    sys.exit(main())
