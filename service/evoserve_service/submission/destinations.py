"""Refuses, at submission, a callback that the workers would refuse to send."""

from evoserve.models import JobDefinition
from evoserve_service.settings import Settings
from evoserve_store import Store


def check_destination(definition: JobDefinition, store: Store, settings: Settings) -> None:
    """Raises a validation error that says why."""
