"""API keys, and who a caller is."""

from datetime import datetime
from typing import Literal

from evoserve.models.base import Output

KeyScope = Literal["full", "read", "evaluate", "metrics"]


class Identity(Output):
    """Who the server takes the caller for."""

    owner: str
    scope: KeyScope
    job_id: str | None = None
    """The one job of a key whose scope is `evaluate`."""
    keys_required: bool
    """False on a server for which no key was ever made."""


class KeyInfo(Output):
    """All that is known of a key, which the key itself is not."""

    id: str
    owner: str | None = None
    """A key whose scope is `metrics` needs none."""
    scope: KeyScope
    job_id: str | None = None
    label: str | None = None
    created_at: datetime
    revoked_at: datetime | None = None
