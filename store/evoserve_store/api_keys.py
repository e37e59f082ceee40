"""API keys, of which only hashes are kept."""

from evoserve_store.connection import Connection
from evoserve_store.keys import key


class ApiKeys:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def required(self) -> bool:
        """Whether a key has ever been made. Revoking the last one must not open the server."""
        return bool(self._connection.redis.exists(key("api_keys")))
