"""Jobs that several test modules submit, and ways to compare their answers."""

import json

ENDLESS = {"max_evaluations": 10**12}


def formula(cost="x*sin(4*x) + 1.1*y*sin(2*y)", budget=5000, **fields):
    return {
        "variables": [{"name": "x", "low": 0, "high": 10}, {"name": "y", "low": 0, "high": 10}],
        "evaluator": {"type": "expression", "outputs": {"cost": cost}},
        "stop": {"max_evaluations": budget},
        "seed": 1,
    } | fields


def plugin(name, budget=2000, params=(), evaluator=(), **fields):
    evaluator = {"type": "plugin", "name": name, "params": dict(params), **dict(evaluator)}
    return {"evaluator": evaluator, "stop": {"max_evaluations": budget}, "seed": 1} | fields


def external(budget=20, evaluator=(), **fields):
    return {
        "variables": [{"name": "x", "low": 0, "high": 1}],
        "evaluator": {"type": "external", **dict(evaluator)},
        "algorithm": {"name": "ga", "population_size": 10},
        "stop": {"max_evaluations": budget},
        "seed": 1,
    } | fields


def answer_of(server, job_id):
    """All that must not depend on workers, timing, the cache, pauses or crashes."""
    job = server.get(job_id)
    kept = ("status", "stop_reason", "generation", "evaluations", "failed_evaluations", "best")
    return {name: job[name] for name in kept} | server.get(job_id, "/history") | server.get(job_id, "/front")


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def read_events(lines):
    """Server-sent events as (id, type, data)."""
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        elif "data" in fields:
            yield int(fields["id"]), fields["event"], strict_json(fields["data"])
            fields = {}
