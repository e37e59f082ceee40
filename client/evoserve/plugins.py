"""The decorator that registers a Python function as an evaluator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, overload

Function = TypeVar("Function", bound=Callable[..., Any])
# A list as in a job file, or a function that takes any of the job's params by name and returns one.
Declaration = Sequence[Any] | Callable[..., Sequence[Any]]

_MARK = "__evoserve_plugin__"


@dataclass(frozen=True)
class Plugin:
    function: Callable[..., Any]
    name: str
    version: str
    inline: bool
    vectorized: bool
    variables: Declaration | None
    objectives: Declaration | None
    constraints: Declaration | None


def plugin_of(candidate: object) -> Plugin | None:
    """The plugin that `@objective` made of this object, if it did."""
    plugin = getattr(candidate, _MARK, None)
    return plugin if isinstance(plugin, Plugin) else None


@overload
def objective(function: Function, /) -> Function: ...
@overload
def objective(
    *,
    name: str | None = None,
    version: str = "1",
    inline: bool = False,
    vectorized: bool = False,
    variables: Declaration | None = None,
    objectives: Declaration | None = None,
    constraints: Declaration | None = None,
) -> Callable[[Function], Function]: ...
def objective(
    function: Function | None = None,
    /,
    *,
    name: str | None = None,
    version: str = "1",
    inline: bool = False,
    vectorized: bool = False,
    variables: Declaration | None = None,
    objectives: Declaration | None = None,
    constraints: Declaration | None = None,
) -> Function | Callable[[Function], Function]:
    """Marks `function(design, **params)` as a plugin, and leaves it callable as it was.

    The function returns a dict of outputs, or a bare number, which means `{"cost": number}`.

    Args:
        name: What jobs call it. By default the function's name.
        version: Part of the cache key. Change it whenever the results change.
        inline: The function is cheap and safe, so it runs inside the search, with no timeout.
        vectorized: The function takes and returns arrays with one row for each design.
        variables: Defaults for jobs that give none, as are `objectives` and `constraints`.
    """

    def mark(marked: Function) -> Function:
        called = name or marked.__name__
        plugin = Plugin(marked, called, str(version), inline, vectorized, variables, objectives, constraints)
        setattr(marked, _MARK, plugin)
        return marked

    return mark if function is None else mark(function)
