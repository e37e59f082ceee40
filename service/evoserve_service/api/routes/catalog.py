"""What this server can run."""

import inspect
from typing import Any

from evoserve.models import AlgorithmInfo, Algorithms, Plugins
from evoserve.models.schema import job_schema
from evoserve_engine.algorithms import ALGORITHMS
from evoserve_service.api.context import Shared
from evoserve_service.api.gate import Need
from evoserve_service.api.guard import guarded_router, needs

router = guarded_router("Catalog", "/v1")


@router.get("/algorithms")
@needs(Need.READ)
def algorithms() -> Algorithms:
    """Each with the JSON Schema of its options."""
    return Algorithms(
        algorithms=[
            AlgorithmInfo(
                name=name,
                description=inspect.getdoc(kind) or "",
                options=kind.options_type.model_json_schema(),
            )
            for name, kind in ALGORITHMS.items()
        ]
    )


@router.get("/plugins")
@needs(Need.READ)
def plugins(shared: Shared) -> Plugins:
    """Each with the JSON Schema of its params."""
    return Plugins(plugins=[info for _, info in sorted(shared.catalog.plugins().items())])


@router.get("/schema")
@needs(Need.READ)
def schema() -> dict[str, Any]:
    """The JSON Schema of a job file, for editors, with each algorithm's options."""
    return job_schema({name: kind.options_type for name, kind in ALGORITHMS.items()})
