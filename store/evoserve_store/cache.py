"""An owner's shared cache. Paid evaluations use it from inside the pending queue's scripts."""

import json
from collections.abc import Mapping, Sequence

from evoserve.outcomes import Outcome
from evoserve_store.connection import Connection


def cache_name(scope: str, design_key: str) -> str:
    return f"{scope}:{design_key}"


class Cache:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, owner: str, names: Sequence[str | None], needs: Mapping[str, bool]) -> list[Outcome | None]:
        """The cached outcomes that have the needed outputs."""
        stored = self._connection.run("cache_get", owner=owner, names=names, needs=needs)
        return [outcome and Outcome(**json.loads(outcome)) for outcome in stored]
