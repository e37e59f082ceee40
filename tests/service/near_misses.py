"""Jobs that are valid or nearly so. Bodies drawn from the schema alone seldom get past validation."""

import copy

from hypothesis import strategies as st

from evoserve_engine.algorithms import ALGORITHMS

pick = st.sampled_from

ODD_NUMBERS = [
    0,
    -1,
    1,
    2,
    3,
    0.5,
    1e-320,
    1e-9,
    1e9,
    1e150,
    1e300,
    -1e300,
    1.7e308,
    -1.7e308,
    2**53,
    10**400,
]
ODD_VALUES = [None, True, "", "x", "cost", "\0", "é" * 300, [], {}, [[]], [[1], [1, 2]], [1, 2, 3], {"x": 1}]
# Each with a value that it can take.
FIRST_VARIABLES = [
    ({"low": -1, "high": 2}, 1),
    ({"low": 0.1, "high": 10, "log": True}, 1),
    ({"low": 0, "high": 1, "step": 0.25}, 1),
    ({"type": "integer", "low": 0, "high": 5}, 1),
    ({"type": "choice", "values": [1, 2.5, 4], "ordered": True}, 1),
    ({"type": "boolean"}, True),
]
SECOND_VARIABLES = [
    ({"low": [0, -1, 0], "high": 1, "size": 3}, [0, 0, 1]),
    ({"low": -1, "high": 1, "size": 3, "active_if": "x > 0"}, [0, 0, 1]),
    ({"type": "integer", "low": -2, "high": 2, "size": 3}, [0, 0, 1]),
    ({"type": "boolean", "size": 3}, [True, False, True]),
    ({"type": "choice", "values": [0, 1, 7], "size": 3}, [0, 0, 1]),
    ({"type": "permutation", "size": 3, "coordinates": [[0, 0], [1, 0], [0, 1]]}, [2, 0, 1]),
]
FORMULAS = ["x + sum(v^2)", "c * x", "log(x) + v[0]", "norm(A @ v)", "1 / x", "v[x]", "c", "exp(x * 999)"]
CONSTRAINTS = [
    *("x + sum(v) <= 3", "A @ v <= c", "c * x + v[0] == 2", "x < c", "x^2 + v[1]^2 >= 1", "cost <= c"),
    *("x == 1 or v[0] > 0", "c > 0", "v[:0] <= 1", "1e300 * x <= 1e-300 * v[2]"),
]
PLUGINS = [
    {"name": "sphere", "params": {"dimensions": 3}},
    {"name": "zdt4", "params": {"dimensions": 3}},
    {"name": "dtlz2", "params": {"objectives": 3, "dimensions": 5}},
    {"name": "sine_family", "params": {"q": 1, "offset": 0}},
    {"name": "tsp", "params": {"coordinates": [[0, 0], [1, 0], [0, 1], [2, 2]], "metric": "geo"}},
    {"name": "tsp", "params": {"distances": [[0, 1], [1, 0]]}},
    {"name": "symbolic_regression", "params": {"data": {"x": [1, 2], "y": [2, 4]}, "max_depth": 3}},
]
OBJECTIVES = [
    ["cost"],
    [{"name": "cost", "goal": "maximize", "noisy": True}],
    [{"name": "cost", "reference": 9}, {"name": "gain", "goal": "maximize"}],
    [{"name": "cost", "weight": 1}, {"name": "gain", "weight": 2}],
]
EXTRAS = {
    "cache": pick(["shared", "job", "off"]),
    "parallelism": pick([1, 7]),
    "asynchronous": st.booleans(),
    "tags": st.just(["a"]),
}


@st.composite
def _algorithms(draw):
    name = draw(st.just("auto") | pick(sorted(ALGORITHMS)))
    fields = sorted(ALGORITHMS[name].options_type.model_fields)
    return {"name": name} | draw(st.dictionaries(pick(fields), pick([2, 4, 0.5, 1]), max_size=1))


@st.composite
def _plausible_jobs(draw, callback_url):
    job = draw(st.fixed_dictionaries({"algorithm": _algorithms()}, optional=EXTRAS))
    job |= {"stop": {"max_evaluations": 30, "max_seconds": 2}, "seed": 1}
    kind = draw(pick(["expression", "expression", "external", "callback", "plugin"]))
    if kind == "plugin":
        return job | {"evaluator": {"type": kind, **draw(pick(PLUGINS))}}
    (x, x_value), (v, v_value) = draw(pick(FIRST_VARIABLES)), draw(pick(SECOND_VARIABLES))
    evaluator = {
        "expression": {"outputs": {"cost": draw(pick(FORMULAS)), "gain": draw(pick(FORMULAS))}},
        "external": {"name": "rig", "params": {"mesh": 1}},
        "callback": {"url": callback_url, "batch_size": 8, "retries": 0},
    }[kind]
    start = {"variables": {"x": x_value, "v": v_value}}
    return job | {
        "variables": [{"name": "x", **x}, {"name": "v", **v}],
        "evaluator": {"type": kind, **evaluator},
        "constants": {"c": 2, "A": [[1, 2, 3], [0, 1, -1]]},
        "objectives": draw(pick(OBJECTIVES)),
        "constraints": draw(st.lists(pick(CONSTRAINTS), max_size=2)),
        "initial": draw(pick([None, [start], [start | {"outputs": {"cost": 1, "gain": 2}}]])),
    }


def _places(value):
    """Each list or object inside the value, with each of its keys."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


@st.composite
def near_misses(draw, callback_url):
    """A plausible job, with up to two of its numbers made extreme or other parts spoilt."""
    job = copy.deepcopy(draw(_plausible_jobs(callback_url)))
    chance = draw(st.randoms(use_true_random=True))
    for _ in range(chance.choice([0, 1, 1, 2])):
        places = list(_places(job))
        if chance.random() < 0.7:
            holder, key = chance.choice([(h, k) for h, k in places if type(h[k]) in (int, float)])
            holder[key] = chance.choice(ODD_NUMBERS)
        else:
            holder, key = chance.choice(places)
            holder[key] = copy.deepcopy(chance.choice(ODD_VALUES))
    return job
