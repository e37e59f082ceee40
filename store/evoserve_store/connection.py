"""The connection to Redis, and the scripts that make every change atomic."""

import json
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.exceptions import OutOfMemoryError, ReadOnlyError
from redis.retry import Retry

from evoserve_store.errors import StoreError, StoreUnavailableError

_TRANSIENT = (redis.ConnectionError, redis.TimeoutError, OutOfMemoryError, ReadOnlyError)
_TRANSIENT_REPLIES = ("MISCONF", "BUSY ", "NOREPLICAS", "OOM ")

to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


@cache
def _source(name: str) -> str:
    """A script with the libraries that its `uses` line names."""
    folder = files("evoserve_store") / "lua"
    body = (folder / f"{name}.lua").read_text()
    header = dict(re.findall(r"^-- (uses|flags): (.*)$", body, re.MULTILINE))
    libraries = [
        (folder / "lib" / f"{part}.lua").read_text() for part in ["base", *header.get("uses", "").split()]
    ]
    # With this first line, a full store refuses a script before it starts rather than halfway through.
    shebang = "#!lua" + (f" flags={header['flags']}" if "flags" in header else "")
    return "\n".join([shebang, *libraries, body])


class _Redis(redis.Redis):
    def execute_command(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute_command(*args, **options)  # type: ignore[no-untyped-call]
        except redis.AuthenticationError as error:
            raise StoreError(f"the store refused the credentials in its URL: {error}") from error
        except redis.RedisError as error:
            if isinstance(error, _TRANSIENT) or str(error).startswith(_TRANSIENT_REPLIES):
                raise StoreUnavailableError(f"the store is unavailable: {error}") from error
            raise


class Connection:
    """Safe to share between threads."""

    def __init__(self, url: str, on_due: Callable[[int], None], cache_limit: int) -> None:
        # No automatic retries: a script whose reply was lost may have run, so its caller must decide.
        options = {"retry": Retry(NoBackoff(), 0), "socket_timeout": 10, "socket_connect_timeout": 3}
        try:
            pool = redis.ConnectionPool.from_url(url, protocol=2, max_connections=1000, **options)
        except ValueError as error:
            raise StoreError(f"the Redis URL is not valid: {error}") from None
        self.redis: Any = _Redis(connection_pool=pool)
        self._on_due = on_due
        self.cache_limit = cache_limit
        self._scripts: dict[str, Script] = {}

    def run(self, script: str, /, *raw: bytes, **arguments: Any) -> Any:
        """Runs `lua/<script>.lua`. Arguments that are None are left out, so that Lua sees nil."""
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(_source(script))
        given = {name: value for name, value in arguments.items() if value is not None}
        woken, reply = self._scripts[script](args=[to_json(given | {"cache_limit": self.cache_limit}), *raw])
        if woken:
            self._on_due(woken)
        return reply

    def close(self) -> None:
        self.redis.connection_pool.disconnect()
