"""What a server offers."""

from typing import Any

from evoserve.models.base import Output


class AlgorithmInfo(Output):
    name: str
    description: str
    options: dict[str, Any]
    """A JSON Schema."""


class Algorithms(Output):
    algorithms: list[AlgorithmInfo]


class PluginInfo(Output):
    name: str
    version: str
    description: str
    inline: bool
    vectorized: bool
    params: dict[str, Any]
    """A JSON Schema."""
    variables: list[dict[str, Any]] | None = None
    """What the plugin declares, like `objectives` and `constraints`, under its default params."""
    objectives: list[Any] | None = None
    constraints: list[Any] | None = None
    depends_on_params: bool = False
    """The declarations change with the job's params."""


class Plugins(Output):
    plugins: list[PluginInfo]
