"""The Evoserve SDK."""

from importlib import import_module
from typing import TYPE_CHECKING

from evoserve.plugins import objective
from evoserve.version import __version__

__all__ = [
    "AlgorithmChoice",
    "AsyncClient",
    "AsyncJobHandle",
    "BooleanVariable",
    "CallbackEvaluator",
    "ChoiceVariable",
    "Client",
    "Constraint",
    "Endpoint",
    "ExpressionEvaluator",
    "ExternalEvaluator",
    "FormulaVariable",
    "InitialDesign",
    "InitialJob",
    "IntegerVariable",
    "Job",
    "JobDefinition",
    "JobHandle",
    "MinimizeResult",
    "Objective",
    "PermutationVariable",
    "PluginEvaluator",
    "RealVariable",
    "Result",
    "Stage",
    "StopRules",
    "__version__",
    "objective",
]

if TYPE_CHECKING:
    from evoserve.models import (
        AlgorithmChoice,
        BooleanVariable,
        CallbackEvaluator,
        ChoiceVariable,
        Constraint,
        ExpressionEvaluator,
        ExternalEvaluator,
        FormulaVariable,
        InitialDesign,
        InitialJob,
        IntegerVariable,
        Job,
        JobDefinition,
        Objective,
        PermutationVariable,
        PluginEvaluator,
        RealVariable,
        Result,
        Stage,
        StopRules,
    )
    from evoserve.sdk import AsyncClient, AsyncJobHandle, Client, Endpoint, JobHandle, MinimizeResult
else:

    def __getattr__(name):
        # Every plugin process imports this package, and should not wait for httpx and pydantic.
        if name in __all__:
            models = import_module("evoserve.models")
            return getattr(models if name in models.__all__ else import_module("evoserve.sdk"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
