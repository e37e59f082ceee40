"""A measured ratio, and what it is held against."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Effort:
    seconds: float
    """How long one timed run should last."""
    rounds: int
    crowd: int
    """How many jobs are queued, and streams open, at once."""


@dataclass(frozen=True)
class Figure:
    work: str
    ours: float
    unit: str
    beside: str = ""
    """What `theirs` is the figure of. Without it, there is no ratio."""
    theirs: float = 1.0
    must: float | None = None
    aim: float | None = None
    less_is_better: bool = False

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    def reaches(self, bar: float | None) -> bool:
        return bar is None or (self.ratio <= bar if self.less_is_better else self.ratio >= bar)

    def cells(self) -> list[str]:
        beside = [f"{self.beside}: {_number(self.theirs)}", f"{self.ratio:.2f}"] if self.beside else ["", ""]
        return [
            self.work,
            f"{_number(self.ours)} {self.unit}",
            *beside,
            *map(self._bar, (self.must, self.aim)),
        ]

    def _bar(self, bar: float | None) -> str:
        if bar is None:
            return ""
        return f"{'at most ' * self.less_is_better}{bar:g}: {'met' if self.reaches(bar) else 'MISSED'}"


HEADINGS = ("Work", "Evoserve", "Beside", "Ratio", "Must", "Aim")


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def in_turns(rounds: int, measures: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """The median of each measure. They take turns, so that a slow spell of the machine hits them alike."""
    taken = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: median(one[name] for one in taken) for name in measures}
