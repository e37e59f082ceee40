"""Jobs for the tests of the SDK and the command line."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"


def parabola(**changes):
    """A definition whose answer is x = 2."""
    return {
        "variables": [{"name": "x", "low": -5, "high": 5}],
        "evaluator": {"type": "expression", "outputs": {"cost": "(x - 2)^2"}},
        "stop": {"max_evaluations": 1000},
        "seed": 1,
        **changes,
    }


def endless(**changes):
    """A definition that runs until it is stopped."""
    problem = {"type": "plugin", "name": "zdt1"}
    return {"evaluator": problem, "algorithm": "nsga2", "stop": {"max_seconds": 600}, **changes}


def trade_off():
    return endless(stop={"max_evaluations": 2000}, seed=1)


def failing():
    return parabola(evaluator={"type": "expression", "outputs": {"cost": "sqrt(-1 - x^2)"}})


def job_document(**changes):
    """A job as a server reports it."""
    fields = {"id": "j1", "status": "running", "seed": 1, "definition": {}}
    return {**fields, "created_at": "2026-01-01T00:00:00Z", **changes}
