"""For each limit: a small setting, a job that is just within it, and jobs that are far beyond it."""

import json
import random
from dataclasses import dataclass

from tests.service.definitions import external, formula, plugin


@dataclass
class Trial:
    setting: float
    within: dict | bytes
    beyond: list


def vector_job(size, cost="sum(x^2)", **fields):
    return formula(cost, 200, variables=[{"name": "x", "low": -1, "high": 1, "size": size}]) | fields


def named_job(count, **fields):
    variables = [{"name": f"x{index}", "low": -1, "high": 1} for index in range(count)]
    return formula(" + ".join(f"x{index}^2" for index in range(count)), 200, variables=variables) | fields


def outputs_job(texts):
    outputs = {"cost": "x"} | {f"o{index}": text for index, text in enumerate(texts)}
    return formula(evaluator={"type": "expression", "outputs": outputs})


def with_params(value, **fields):
    return external(evaluator={"params": {"p": value}}, **fields)


def nested(levels):
    """A body this deep. Brackets and escaped quotes in text do not count."""
    lists = "[" * (levels - 3) + json.dumps('\\"[[[[\\') + "]" * (levels - 3)
    return json.dumps(with_params("here")).replace('"here"', lists).encode()


def tours(count, size):
    tour = {"type": "permutation", "size": size, "coordinates": [[city] for city in range(size)]}
    return external(variables=[tour | {"name": f"tour{index}"} for index in range(count)])


def market_split(rows, columns):
    """Equalities on booleans, of a kind that is known to defeat branch and bound."""
    draw = random.Random(1)
    weights = [[draw.randrange(100) for _ in range(columns)] for _ in range(rows)]
    return vector_job(
        columns,
        variables=[{"name": "x", "type": "boolean", "size": columns}],
        constants={"A": weights, "b": [sum(row) // 2 for row in weights]},
        constraints=["A @ x == b"],
    )


def ga(size, **options):
    return {"name": "ga", "population_size": size, **options}


def repeated_work(arrays):
    """About 10,000 numbers for each array."""
    return f"sum(sum(x * range(3333)) for i in range({arrays}))"


START = {"variables": {"x": 1, "y": 1}}
HIDDEN = [
    {"name": "on", "type": "boolean"},
    {"name": "x", "low": 0, "high": 1, "size": 1999, "active_if": "on"},
]

TRIALS = {
    "body_bytes": Trial(2_000_000, json.dumps(formula()).encode().ljust(2_000_000), [b" " * 30_000_000]),
    "body_depth": Trial(10, nested(10), [nested(11), nested(500_000)]),
    "body_values": Trial(20_000, with_params([0] * 19_950), [with_params([[]] * 400_000)]),
    "variables": Trial(
        2000,
        vector_job(2000),
        [
            *(vector_job(2001), vector_job(10**12), formula(variables=[{}] * 9000)),
            plugin("sphere", params={"dimensions": 10**6}),
            external(variables=[{"name": "x", "type": "choice", "values": ["a" * 10**6], "size": 2000}]),
        ],
    ),
    "objectives": Trial(
        3,
        external(objectives=[*"abc"], algorithm="nsga2"),
        [external(objectives=["a"] * 9000), plugin("dtlz2", params={"objectives": 30})],
    ),
    "constraints": Trial(
        1000,
        vector_job(1000, constraints=["x^2 <= 1"]),
        [formula(constraints=["x < 1"] * 15_000), formula(constraints=["x^2 <= range(9000)"])],
    ),
    "constant_values": Trial(
        1000, formula(constants={"A": [[1] * 100] * 10}), [formula(constants={"A": [[1] * 100] * 150})]
    ),
    "output_values": Trial(
        100, outputs_job(["x * range(99)"]), [outputs_job(["x * range(9000)"]), outputs_job(["x"] * 9000)]
    ),
    "initial_designs": Trial(300, formula(initial=[START] * 300), [formula(initial=[START] * 4000)]),
    "params_bytes": Trial(
        100_000,
        with_params("a" * 99_990),
        [with_params("a" * 1_900_000), external(stages=[{"params": {}}, {"params": {"p": "a" * 1_900_000}}])],
    ),
    "distances": Trial(10_000, tours(1, 100), [tours(1, 2000), tours(20, 100)]),
    "population_values": Trial(
        500_000,
        vector_job(999, algorithm=ga(500)),
        [
            *(vector_job(999, algorithm=ga(size)) for size in (501, 10**6, 1e300)),
            vector_job(999, algorithm=ga(400, islands=64)),
            vector_job(999, algorithm={"name": "de", "islands": {"count": 64}}),
            vector_job(999, algorithm=ga(10, survival={"type": "plus", "children": 10**9})),
            vector_job(999, algorithm={"name": "random", "batch_size": 10**6}),
            vector_job(999, algorithm={"name": "es", "children": 10**6}),
            vector_job(999, algorithm={"name": "nelder_mead", "start_samples": 10**6}),
            vector_job(999, parallelism=100_000),
            with_params("a" * 99_000, parallelism=100_000),
            external(variables=HIDDEN, initial=[{"variables": {"on": False}}] * 300),
        ],
    ),
    "population_work": Trial(
        10_000_000,
        formula(repeated_work(10), algorithm=ga(145)),
        [formula(repeated_work(10), algorithm=ga(100_000))],
    ),
    "formula_length": Trial(
        10_000,
        formula("x".ljust(10_000)),
        [formula("x+" * 900_000 + "x"), outputs_job(["x".ljust(9000)] * 90)],
    ),
    "formula_depth": Trial(
        20,
        formula("abs(" * 19 + "x" + ")" * 19),
        [formula("(" * 4000 + "x" + ")" * 4000), vector_job(2, "x" + "[:]" * 1500)],
    ),
    "formula_operations": Trial(
        2000,
        formula("sum(x for i in range(490))"),
        [
            formula("sum(x for i in range(300) for j in range(300) for k in range(300))"),
            outputs_job(["sum(x for i in range(450))"] * 90),
        ],
    ),
    "formula_elements": Trial(
        10_000,
        formula("sum(x * range(10000))"),
        [formula("sum(range(1e15))"), vector_job(2000, "sum([[[1]], [[2]], [[3]]] * [[1], [2], [3]] * x)")],
    ),
    "formula_work": Trial(
        200_000,
        formula(repeated_work(19), algorithm=ga(10)),
        [formula(repeated_work(100)), outputs_job([repeated_work(15)] * 90)],
    ),
    "linear_work": Trial(
        1_000_000,
        vector_job(675, constraints=["sum(x) <= 1"]),
        [vector_job(2000, constraints=["sum(x) <= 1"]), vector_job(2000, constraints=["x[0] <= x[1]"] * 500)],
    ),
    "linear_terms": Trial(
        5050,
        vector_job(100, constraints=["cumsum(x) <= 1"]),
        [vector_job(400, constraints=["cumsum(x) <= 1"])],
    ),
    "linear_cells": Trial(
        9900, vector_job(100, constraints=["diff(x) <= 1"]), [vector_job(400, constraints=["diff(x) <= 1"])]
    ),
    "linear_seconds": Trial(1, market_split(1, 30), [market_split(12, 80)]),
}
