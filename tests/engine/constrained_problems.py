"""Problems of the G series of constrained benchmarks, with every constraint as an output."""

from typing import NamedTuple


class Constrained(NamedTuple):
    bounds: list
    cost: str
    inequalities: list
    equalities: list
    optimum: float
    """With the equalities met exactly."""

    def job(self, algorithm, budget, seed=1, error=1e-5):
        margins = {f"g{index}": text for index, text in enumerate(self.inequalities)}
        residuals = {f"h{index}": text for index, text in enumerate(self.equalities)}
        return {
            "variables": [
                {"name": f"x{index}", "low": low, "high": high}
                for index, (low, high) in enumerate(self.bounds, 1)
            ],
            "evaluator": {"type": "expression", "outputs": {"cost": self.cost, **margins, **residuals}},
            "objectives": [{"name": "cost"}],
            "constraints": [f"{name} <= 0" for name in margins] + [f"{name} == 0" for name in residuals],
            "algorithm": {"name": algorithm},
            "stop": {"max_evaluations": budget, "target": self.optimum + error * abs(self.optimum)},
            "seed": seed,
        }


_U = "85.334407 + 0.0056858*x2*x5 + 0.0006262*x1*x4 - 0.0022053*x3*x5"
_V = "80.51249 + 0.0071317*x2*x5 + 0.0029955*x1*x2 + 0.0021813*x3^2"
_W = "9.300961 + 0.0047026*x3*x5 + 0.0012547*x1*x3 + 0.0019085*x3*x4"

PROBLEMS = {
    "g3": Constrained([(0, 1)] * 4, "-16*x1*x2*x3*x4", [], ["x1^2 + x2^2 + x3^2 + x4^2 - 1"], -1),
    "g4": Constrained(
        [(78, 102), (33, 45), *[(27, 45)] * 3],
        "5.3578547*x3^2 + 0.8356891*x1*x5 + 37.293239*x1 - 40792.141",
        [f"{_U} - 92", f"-({_U})", f"{_V} - 110", f"90 - ({_V})", f"{_W} - 25", f"20 - ({_W})"],
        [],
        -30665.5387,
    ),
    "g5": Constrained(
        [(0, 1200), (0, 1200), (-0.55, 0.55), (-0.55, 0.55)],
        "3*x1 + 1e-6*x1^3 + 2*x2 + 2e-6/3*x2^3",
        ["x3 - x4 - 0.55", "x4 - x3 - 0.55"],
        [
            "1000*sin(-x3 - 0.25) + 1000*sin(-x4 - 0.25) + 894.8 - x1",
            "1000*sin(x3 - 0.25) + 1000*sin(x3 - x4 - 0.25) + 894.8 - x2",
            "1000*sin(x4 - 0.25) + 1000*sin(x4 - x3 - 0.25) + 1294.8",
        ],
        5126.4981,
    ),
    "g6": Constrained(
        [(13, 100), (0, 100)],
        "(x1 - 10)^3 + (x2 - 20)^3",
        ["100 - (x1 - 5)^2 - (x2 - 5)^2", "(x1 - 6)^2 + (x2 - 5)^2 - 82.81"],
        [],
        -6961.81388,
    ),
    "g7": Constrained(
        [(-10, 10)] * 10,
        "x1^2 + x2^2 + x1*x2 - 14*x1 - 16*x2 + (x3 - 10)^2 + 4*(x4 - 5)^2 + (x5 - 3)^2 + 2*(x6 - 1)^2"
        " + 5*x7^2 + 7*(x8 - 11)^2 + 2*(x9 - 10)^2 + (x10 - 7)^2 + 45",
        [
            "4*x1 + 5*x2 - 3*x7 + 9*x8 - 105",
            "10*x1 - 8*x2 - 17*x7 + 2*x8",
            "-8*x1 + 2*x2 + 5*x9 - 2*x10 - 12",
            "3*(x1 - 2)^2 + 4*(x2 - 3)^2 + 2*x3^2 - 7*x4 - 120",
            "5*x1^2 + 8*x2 + (x3 - 6)^2 - 2*x4 - 40",
            "x1^2 + 2*(x2 - 2)^2 - 2*x1*x2 + 14*x5 - 6*x6",
            "0.5*(x1 - 8)^2 + 2*(x2 - 4)^2 + 3*x5^2 - x6 - 30",
            "-3*x1 + 6*x2 + 12*(x9 - 8)^2 - 7*x10",
        ],
        [],
        24.3062091,
    ),
    "g9": Constrained(
        [(-10, 10)] * 7,
        "(x1 - 10)^2 + 5*(x2 - 12)^2 + x3^4 + 3*(x4 - 11)^2 + 10*x5^6 + 7*x6^2 + x7^4 - 4*x6*x7"
        " - 10*x6 - 8*x7",
        [
            "2*x1^2 + 3*x2^4 + x3 + 4*x4^2 + 5*x5 - 127",
            "7*x1 + 3*x2 + 10*x3^2 + x4 - x5 - 282",
            "23*x1 + x2^2 + 6*x6^2 - 8*x7 - 196",
            "4*x1^2 + x2^2 - 3*x1*x2 + 2*x3^2 + 5*x6 - 11*x7",
        ],
        [],
        680.630057,
    ),
    "g10": Constrained(
        [(100, 10_000), *[(1000, 10_000)] * 2, *[(10, 1000)] * 5],
        "x1 + x2 + x3",
        [
            "0.0025*(x4 + x6) - 1",
            "0.0025*(x5 + x7 - x4) - 1",
            "0.01*(x8 - x5) - 1",
            "833.33252*x4 + 100*x1 - x1*x6 - 83333.333",
            "1250*x5 + x2*x4 - x2*x7 - 1250*x4",
            "1250000 + x3*x5 - x3*x8 - 2500*x5",
        ],
        [],
        7049.24802,
    ),
    "g11": Constrained([(-1, 1)] * 2, "x1^2 + (x2 - 1)^2", [], ["x2 - x1^2"], 0.75),
    "g13": Constrained(
        [*[(-2.3, 2.3)] * 2, *[(-3.2, 3.2)] * 3],
        "exp(x1*x2*x3*x4*x5)",
        [],
        ["x1^2 + x2^2 + x3^2 + x4^2 + x5^2 - 10", "x2*x3 - 5*x4*x5", "x1^3 + x2^3 + 1"],
        0.0539498,
    ),
}
